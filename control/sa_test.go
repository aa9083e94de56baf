package control_test

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/mat"

	"github.com/dither-control/dither/control"
	"github.com/dither-control/dither/optim"
	"github.com/dither-control/dither/plant"
)

// lag is y⁺ = 0.5·y + 2·u, from y = 3, without noise.
func lag(t *testing.T) plant.Plant {
	t.Helper()
	m, err := plant.StateSpace{
		A: mat.NewDense(1, 1, []float64{0.5}), B: mat.NewDense(1, 1, []float64{2}), Initial: []float64{3},
	}.Model()
	require.NoError(t, err)
	p, err := plant.New(m)
	require.NoError(t, err)
	return p
}

// From θ = 0 with target 1 the error is 0.5, so the gradient of its square is
// 2·0.5·2·(1, y, target). The cost is quadratic in θ, so differences are exact.
func TestFirstStepFollowsTheGradient(t *testing.T) {
	a0, _ := yazGains.At(0)
	want := []float64{-2 * a0, -6 * a0, -2 * a0}
	loop := affineLoop(t, lag(t), nil, control.Task{Steps: 1, Targets: []control.Target{control.Constant(1)}})

	for _, estimator := range []optim.Estimator{optim.FDSA{}, optim.ComplexFDSA{}} {
		r, err := loop.Run(t.Context(), published(estimator), 0)
		require.NoError(t, err)
		assert.InDeltaSlice(t, want, r.Controller.Parameters, 1e-12, "%T", estimator)
	}

	// A simultaneous estimate is (gᵀΔ)·Δ for some signs Δ.
	var possible [][]float64
	for _, d := range [][]float64{{1, 1, 1}, {1, 1, -1}, {1, -1, 1}, {1, -1, -1}} {
		along := want[0]*d[0] + want[1]*d[1] + want[2]*d[2]
		possible = append(possible, []float64{along * d[0], along * d[1], along * d[2]})
	}
	for _, estimator := range []optim.Estimator{optim.SPSA{}, optim.ComplexSPSA{}} {
		r, err := loop.Run(t.Context(), published(estimator), 0)
		require.NoError(t, err)
		got := mat.NewVecDense(3, r.Controller.Parameters)
		assert.True(t, slices.ContainsFunc(possible, func(v []float64) bool {
			return mat.EqualApprox(got, mat.NewVecDense(3, v), 1e-12)
		}), "%T gave %v", estimator, r.Controller.Parameters)
	}
}

func TestMeasurementsPerStep(t *testing.T) {
	loop := affineLoop(t, lag(t), nil, control.Task{Steps: 10})
	for estimator, want := range map[optim.Estimator]int{
		optim.ComplexSPSA{}: 1, optim.OneMeasurementSPSA{}: 1, optim.SPSA{}: 2, optim.ComplexFDSA{}: 3, optim.FDSA{}: 6,
	} {
		tuner := published(estimator)
		tuner.Config.Gains.A = 1e-6
		r, err := loop.Run(t.Context(), tuner, 0)
		require.NoError(t, err)
		assert.Equal(t, 10*want, r.Measurements, "%T", estimator)
	}
}

func TestCalibrationIsCountedAndLearns(t *testing.T) {
	p := &counter{pole: 0.5}
	loop := affineLoop(t, p, nil, control.Task{Steps: 400, Targets: []control.Target{control.Constant(1)}})
	tuner := &control.SA{Config: optim.SAConfig{Estimator: optim.SPSA{}, Gains: optim.OpenGains()}, Consecutive: true}
	r, err := loop.Run(t.Context(), tuner, 1)
	require.NoError(t, err)
	assert.Equal(t, p.steps, r.Measurements)
	assert.Equal(t, 400+10+20, r.Measurements, "ten for the noise, and ten gradients")
	assert.InDelta(t, 20, tuner.Gains().Offset, 0, "a tenth of the 200 iterations")
	assert.Positive(t, tuner.Gains().A)

	tuner = &control.SA{Config: optim.SAConfig{Estimator: optim.ComplexSPSA{}, Gains: optim.OpenGains()}}
	r, err = affineLoop(t, lag(t), nil, loop.Task()).Run(t.Context(), tuner, 1)
	require.NoError(t, err)
	assert.Less(t, r.Errors[399], 1e-6)
}

func TestBoundsHoldTheParameters(t *testing.T) {
	tuner := published(optim.ComplexFDSA{})
	tuner.Min, tuner.Max = []float64{-0.01, -0.01, -0.01}, []float64{0.01, 0.01, 0.01}
	r, err := affineLoop(t, lag(t), nil, control.Task{Steps: 100, Targets: []control.Target{control.Constant(5)}}).Run(t.Context(), tuner, 0)
	require.NoError(t, err)
	assert.Equal(t, tuner.Max, r.Controller.Parameters)
}

func TestTooLittleAccessIsRefused(t *testing.T) {
	for _, c := range []struct {
		estimator  optim.Estimator
		needs, has plant.Access
	}{
		{optim.ComplexSPSA{}, plant.AccessComplex, plant.AccessRewind},
		{optim.SPSA{}, plant.AccessRewind, plant.AccessForward},
	} {
		_, err := yazLoop(t, c.has).Run(t.Context(), published(c.estimator), 0)
		assert.Equal(t, &control.AccessError{Needs: c.needs, Has: c.has}, err)
	}
}

func TestRunsAllocateNothing(t *testing.T) {
	loop := yazLoop(t, plant.AccessComplex)
	for _, tuner := range []control.Tuner{published(optim.ComplexSPSA{}), published(optim.SPSA{}), control.Frozen{}} {
		run := func() {
			if _, err := loop.Run(t.Context(), tuner, 1); err != nil {
				t.Fatal(err)
			}
		}
		run() // the run after this one tabulates the gains
		assert.Zero(t, testing.AllocsPerRun(5, run))
	}
}
