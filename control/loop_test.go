package control_test

import (
	"errors"
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/mat"

	"github.com/dither-control/dither/approx"
	"github.com/dither-control/dither/control"
	"github.com/dither-control/dither/optim"
	"github.com/dither-control/dither/plant"
)

// counter is the forward-only plant y⁺ = pole·y + u, from y = 1. It counts its
// steps, and fails at the one numbered failAt.
type counter struct {
	pole, y       float64
	steps, failAt int
}

func (*counter) Dims() (inputs, outputs int) { return 1, 1 }

func (c *counter) Reset(y []float64, _ uint64) error {
	c.y, y[0] = 1, 1
	return nil
}

func (c *counter) Step(y, u []float64) error {
	if c.steps++; c.steps == c.failAt {
		return errors.New("valve stuck")
	}
	c.y = c.pole*c.y + u[0]
	y[0] = c.y
	return nil
}

// affineLoop runs u = θ₀ + θ₁·y + θ₂·target.
func affineLoop(t *testing.T, p plant.Plant, theta []float64, task control.Task) *control.Loop {
	t.Helper()
	law := approx.NewPolynomial(approx.Shape{Inputs: 1, Outputs: 1, PastOutputs: 1}, 1)
	loop, err := control.NewLoop(p, &approx.Controller{Law: law, Parameters: theta}, task)
	require.NoError(t, err)
	return loop
}

func TestLoopScoresTheNextTarget(t *testing.T) {
	// u = target[k+1] + 1 on y⁺ = u misses by exactly one.
	loop := affineLoop(t, &counter{}, []float64{1, 0, 1}, control.Task{
		Steps: 3, Targets: []control.Target{control.Ramp(0, 1)},
		OutputWeight: mat.NewSymDense(1, []float64{2}), InputWeight: mat.NewSymDense(1, []float64{10}),
	})
	r, err := loop.Run(t.Context(), control.Frozen{}, 0)
	require.NoError(t, err)
	assert.Equal(t, []float64{2, 2, 2}, r.Errors)
	assert.Equal(t, []float64{42, 92, 162}, r.Costs)
	assert.InDelta(t, 29, r.Effort, 0)
}

func TestDivergenceIsAResult(t *testing.T) {
	r, err := affineLoop(t, &counter{pole: 10}, nil, control.Task{Steps: 100}).Run(t.Context(), control.Frozen{}, 0)
	require.NoError(t, err)
	assert.True(t, r.Diverged)
	assert.Len(t, r.Errors, 5, "step 6 reaches 1e6")

	p := &counter{}
	r, err = affineLoop(t, p, []float64{math.NaN(), 0, 0}, control.Task{Steps: 100}).Run(t.Context(), control.Frozen{}, 0)
	require.NoError(t, err)
	assert.True(t, r.Diverged)
	assert.Zero(t, p.steps, "NaN must not reach a plant")
}

func TestPlantErrorNamesTheStep(t *testing.T) {
	_, err := affineLoop(t, &counter{failAt: 7}, nil, control.Task{Steps: 100}).Run(t.Context(), control.Frozen{}, 0)
	assert.EqualError(t, err, "step 7: valve stuck")
}

func TestTaskThatDoesNotFit(t *testing.T) {
	law := approx.NewPolynomial(approx.Shape{Inputs: 1, Outputs: 1, PastOutputs: 1}, 1)
	for want, task := range map[string]control.Task{
		"2 targets, but the plant has 1 outputs":   {Targets: []control.Target{control.Constant(0), control.Constant(0)}},
		"OutputWeight is 2×2, but must be 1×1":     {OutputWeight: mat.NewSymDense(2, nil)},
		"InputWeight is not positive semidefinite": {InputWeight: mat.NewSymDense(1, []float64{-1})},
		"target 1 is NaN at step 0":                {Targets: []control.Target{control.Constant(math.NaN())}},
	} {
		_, err := control.NewLoop(&counter{}, &approx.Controller{Law: law}, task)
		assert.ErrorContains(t, err, want)
	}
}

func TestTargets(t *testing.T) {
	for name, c := range map[string]struct {
		target control.Target
		want   []float64 // from step 1
	}{
		"square":  {control.Square(10, 1, 4), []float64{11, 11, 9, 9, 11, 11}},
		"sine":    {control.Sine(10, 2, 4), []float64{12, 10, 8, 10, 12, 10}},
		"step":    {control.Step(1, 5, 3), []float64{1, 1, 5, 5, 5, 5}},
		"samples": {control.Samples([]float64{3, 1, 4}), []float64{3, 1, 4, 4, 4, 4}},
	} {
		for i, want := range c.want {
			assert.InDelta(t, want, c.target(i+1), 1e-12, "%s at step %d", name, i+1)
		}
	}
}

func TestTunersMeetTheSameNoise(t *testing.T) {
	// With no gain the input does nothing, so the outputs are the noise alone.
	noiseOnly, err := plant.StateSpace{
		A: mat.NewDense(1, 1, nil), B: mat.NewDense(1, 1, nil), ProcessNoise: mat.NewSymDense(1, []float64{1}),
	}.Model()
	require.NoError(t, err)
	p, err := plant.New(noiseOnly)
	require.NoError(t, err)
	loop := affineLoop(t, p, nil, control.Task{Steps: 50})
	errorsOf := func(tuner control.Tuner, seed uint64) []float64 {
		r, err := loop.Run(t.Context(), tuner, seed)
		require.NoError(t, err)
		return slices.Clone(r.Errors)
	}

	want := errorsOf(control.Frozen{}, 3)
	calibrated := &control.SA{Config: optim.SAConfig{Estimator: optim.SPSA{}, Gains: optim.OpenGains()}}
	for _, tuner := range []control.Tuner{published(optim.ComplexSPSA{}), published(optim.FDSA{}), calibrated} {
		assert.Equal(t, want, errorsOf(tuner, 3))
	}
	assert.NotEqual(t, want, errorsOf(control.Frozen{}, 4))
}
