package mcts_test

import (
	"context"
	"math"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/dither-control/dither/approx"
	"github.com/dither-control/dither/control"
	"github.com/dither-control/dither/control/mcts"
	"github.com/dither-control/dither/plant"
)

// firstOrder returns the plant y⁺ = a·y + b·u + w.
func firstOrder(t *testing.T, a, b, sd float64) plant.Plant {
	t.Helper()
	return simulate(t, plant.StateSpace{
		A: mat.NewDense(1, 1, []float64{a}), B: mat.NewDense(1, 1, []float64{b}),
		ProcessNoise: mat.NewSymDense(1, []float64{sd * sd}),
	})
}

func simulate(t *testing.T, system plant.StateSpace) plant.Plant {
	t.Helper()
	model, err := system.Model()
	require.NoError(t, err)
	p, err := plant.New(model)
	require.NoError(t, err)
	return p
}

func loopOf(t *testing.T, p plant.Plant, steps int, target control.Target) *control.Loop {
	t.Helper()
	unused := &approx.Controller{Law: approx.NewLinear(1, 1)}
	loop, err := control.NewLoop(p, unused, control.Task{Steps: steps, Targets: []control.Target{target}})
	require.NoError(t, err)
	return loop
}

func TestRecedingActsAheadOfADelay(t *testing.T) {
	// y[k+3] = u[k], so only a controller that looks ahead can follow the square wave.
	delay := simulate(t, plant.StateSpace{
		A: mat.NewDense(3, 3, []float64{0, 1, 0, 0, 0, 1, 0, 0, 0}),
		B: mat.NewDense(3, 1, []float64{0, 0, 1}), C: mat.NewDense(1, 3, []float64{1, 0, 0}),
	})
	tuner := &mcts.Receding{Inputs: [][]float64{{-1}, {1}}, Horizon: 3, Rollouts: 20}
	result, err := loopOf(t, delay, 30, control.Square(0, 1, 6)).Run(t.Context(), tuner, 1)
	require.NoError(t, err)
	assert.Equal(t, make([]float64, 28), result.Errors[2:])
	assert.Equal(t, 30*(20*3+1), result.Measurements)
}

func TestRecedingHoldsAnUnstablePlant(t *testing.T) {
	// The best one-step rule leaves the noise, and a rounding error uniform on ±0.125.
	const floor = 0.05*0.05 + 0.25*0.25/12
	tuner := &mcts.Receding{Inputs: [][]float64{{-1}, {-0.5}, {0}, {0.5}, {1}}, Horizon: 6, Rollouts: 100}
	loop := loopOf(t, firstOrder(t, 1.2, 0.5, 0.05), 100, control.Sine(0, 1, 25))
	result, err := loop.Run(t.Context(), tuner, 1)
	require.NoError(t, err)
	first := stat.Mean(result.Errors[50:], nil)
	assert.Less(t, first, 5*floor, "random rollouts leave more than ten times the floor")

	result, err = loop.Run(t.Context(), tuner, 1)
	require.NoError(t, err)
	assert.Equal(t, first, stat.Mean(result.Errors[50:], nil), "a run owes nothing to the one before")
}

func TestRecedingDoesNotSeeTheNoiseToCome(t *testing.T) {
	// With y⁺ = u + w, nothing that is blind to w does better than its variance.
	const steps = 400
	p := firstOrder(t, 0, 1, 1)
	meanSquare := func(p plant.Plant) float64 {
		tuner := &mcts.Receding{Inputs: [][]float64{{-1}, {0}, {1}}, Horizon: 1, Rollouts: 60}
		result, err := loopOf(t, p, steps, control.Constant(0)).Run(t.Context(), tuner, 1)
		require.NoError(t, err)
		return stat.Mean(result.Errors, nil)
	}
	assert.InDelta(t, 1, meanSquare(p), 4*math.Sqrt(2.0/steps))
	assert.Equal(t, meanSquare(p), meanSquare(plant.Restrict(p, plant.AccessRewind)))
	assert.Less(t, meanSquare(struct{ plant.Rewinder }{p.(plant.Rewinder)}), 0.4, "a plant that cannot branch shows its noise")
}

func TestRecedingShunsChoicesThatDiverge(t *testing.T) {
	tuner := &mcts.Receding{Inputs: [][]float64{{1e300}, {1}}, Horizon: 2, Rollouts: 30}
	result, err := loopOf(t, firstOrder(t, 0, 1e10, 0), 1, control.Constant(0)).Run(t.Context(), tuner, 1)
	require.NoError(t, err)
	assert.True(t, result.Diverged, "here every choice does")

	result, err = loopOf(t, firstOrder(t, 0, 1, 0), 20, control.Constant(0)).Run(t.Context(), tuner, 1)
	require.NoError(t, err)
	assert.False(t, result.Diverged)
}

func TestRecedingStopsInTheMiddleOfASearch(t *testing.T) {
	ctx, cancel := context.WithTimeout(t.Context(), 10*time.Millisecond)
	defer cancel()
	endless := &mcts.Receding{Inputs: [][]float64{{0}, {1}}, Horizon: 2, Rollouts: math.MaxInt}
	_, err := loopOf(t, firstOrder(t, 0.5, 1, 0), 5, control.Constant(1)).Run(ctx, endless, 1)
	require.ErrorIs(t, err, context.DeadlineExceeded)
}

func TestRecedingRefusals(t *testing.T) {
	p, onOff := firstOrder(t, 0.5, 1, 0), [][]float64{{0}, {1}}
	run := func(p plant.Plant, tuner mcts.Receding) error {
		_, err := loopOf(t, p, 5, control.Constant(1)).Run(t.Context(), &tuner, 1)
		return err
	}
	require.ErrorAs(t, run(plant.Restrict(p, plant.AccessForward), mcts.Receding{Inputs: onOff, Horizon: 2, Rollouts: 9}), new(*control.AccessError))
	require.ErrorIs(t, run(p, mcts.Receding{Horizon: 2, Rollouts: 9}), mcts.ErrNoAction)
	require.ErrorIs(t, run(p, mcts.Receding{Inputs: onOff, Horizon: 2, Rollouts: 3}), mcts.ErrBudget)
	require.ErrorContains(t, run(p, mcts.Receding{Inputs: onOff, Rollouts: 9}), "horizon is 0")
	require.ErrorContains(t, run(p, mcts.Receding{Inputs: [][]float64{{0, 1}}, Horizon: 2, Rollouts: 9}), "length 2, but the plant has 1")
}
