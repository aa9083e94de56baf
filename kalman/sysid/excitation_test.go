package sysid

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"gonum.org/v1/gonum/mat"

	"github.com/dither-control/dither/kalman"
)

func TestMovesCountStepsCornersOrTravel(t *testing.T) {
	count := func(input func(t float64) float64) float64 {
		u := mat.NewDense(1001, 1, nil)
		u.Apply(func(row, _ int, _ float64) float64 { return input(float64(row)) }, u)
		return moves([]kalman.Data{{Inputs: u, Outputs: u}})
	}
	assert.InDelta(t, 3, count(func(t float64) float64 { return math.Floor(t / 300) }), 1e-9, "three steps")
	assert.InDelta(t, 2, count(func(t float64) float64 { return min(max(t, 100), 200) }), 1e-9, "a ramp")
	assert.Zero(t, count(func(float64) float64 { return 1 }), "a constant")
	wavesAndJump := func(t float64) float64 { return math.Sin(2*math.Pi*t/100) + 0.3*math.Floor(t/600) }
	assert.InDelta(t, 40.3/2.3, count(wavesAndJump), 0.1, "its travel over its range")
}
