package plant_test

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/mat"

	"github.com/dither-control/dither/internal/num/stats"
	"github.com/dither-control/dither/plant"
)

func simulateLinear(t *testing.T, s plant.StateSpace) plant.Complex {
	t.Helper()
	m, err := s.Model()
	require.NoError(t, err)
	return simulate(t, m)
}

func TestStateSpaceWithOffsetsAndFeedthrough(t *testing.T) {
	p := simulateLinear(t, plant.StateSpace{
		A: mat.NewDense(2, 2, []float64{0.5, 1, 0, 0.25}), B: mat.NewDense(2, 1, []float64{1, 2}),
		C: mat.NewDense(1, 2, []float64{3, -1}), D: mat.NewDense(1, 1, []float64{0.5}),
		Initial: []float64{2, 4}, InputOffset: []float64{10}, OutputOffset: []float64{100},
	})
	first := make([]float64, 1)
	require.NoError(t, p.Reset(first, 0))
	assert.Equal(t, []float64{102}, first)

	y := make([]complex128, 1)
	require.NoError(t, p.StepComplex(y, []complex128{complex(12, tiny)}))
	assert.InDelta(t, 3*7-5+0.5*2+100, real(y[0]), 1e-12)
	assert.InDelta(t, 1.5, imag(y[0])/tiny, 1e-12, "CB + D")
	require.NoError(t, p.StepComplex(y, []complex128{10}))
	assert.InDelta(t, 7, imag(y[0])/tiny, 1e-12, "CAB")
}

func TestStateSpaceNoiseCovariance(t *testing.T) {
	p := simulateLinear(t, plant.StateSpace{
		A: mat.NewDense(2, 2, nil), B: mat.NewDense(2, 1, nil),
		ProcessNoise:     mat.NewSymDense(2, []float64{4, -2, -2, 1}),
		MeasurementNoise: mat.NewSymDense(2, []float64{1, 0, 0, 0.5}),
	})
	var products [3]stats.Moments
	y := make([]float64, 2)
	for range 20000 {
		require.NoError(t, p.Step(y, []float64{0}))
		products[0].Add(y[0] * y[0])
		products[1].Add(y[0] * y[1])
		products[2].Add(y[1] * y[1])
	}
	for i, want := range []float64{5, -2, 1.5} {
		assert.InDelta(t, want, products[i].Mean(), 4*products[i].StdErr())
	}
}

func TestZeroOrderHoldClosedForms(t *testing.T) {
	const dt = 0.3
	sin, cos := math.Sincos(dt)
	for name, c := range map[string]struct{ a, wantA, wantB []float64 }{
		"double integrator": {[]float64{0, 1, 0, 0}, []float64{1, dt, 0, 1}, []float64{dt * dt / 2, dt}},
		"oscillator":        {[]float64{0, 1, -1, 0}, []float64{cos, sin, -sin, cos}, []float64{1 - cos, sin}},
	} {
		s, err := plant.ZeroOrderHold(plant.StateSpace{A: mat.NewDense(2, 2, c.a), B: mat.NewDense(2, 1, []float64{0, 1})}, dt)
		require.NoError(t, err)
		assert.InDeltaSlice(t, c.wantA, s.A.RawMatrix().Data, 1e-14, name)
		assert.InDeltaSlice(t, c.wantB, s.B.RawMatrix().Data, 1e-14, name)
	}

	_, err := plant.ZeroOrderHold(plant.StateSpace{A: mat.NewDense(1, 1, []float64{1000})}, 1)
	assert.ErrorContains(t, err, "shorter sample time")
}

func TestValidateStatesBothSizes(t *testing.T) {
	err := plant.StateSpace{
		A: mat.NewDense(2, 2, nil), B: mat.NewDense(3, 1, nil),
		ProcessNoise: mat.NewSymDense(2, []float64{1, 2, 2, 1}), Initial: []float64{0, math.NaN()},
	}.Validate()
	assert.ErrorContains(t, err, "B is 3×1, but must be 2×1")
	assert.ErrorContains(t, err, "ProcessNoise is not positive semidefinite")
	assert.ErrorContains(t, err, "Initial has an entry that is not finite")
}
