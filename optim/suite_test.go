package optim_test

import (
	"context"
	"errors"
	"math"
	"path/filepath"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dither-control/dither/internal/num/stream"
	"github.com/dither-control/dither/optim"
	"github.com/dither-control/dither/optim/auto"
)

// A method is one row of the suite that every optimizer must pass. Each runs
// with its defaults.
type method struct {
	name  string
	build func(space optim.Space, budget int, seed uint64) (optim.Optimizer, error)
	// gapLeft is the share of the start's gap that it may leave on a noisy bowl.
	gapLeft            float64
	discrete           bool
	deterministic      bool // it draws no random numbers
	refusesConstraints bool
}

func approximation(e optim.Estimator) func(optim.Space, int, uint64) (optim.Optimizer, error) {
	return func(space optim.Space, budget int, seed uint64) (optim.Optimizer, error) {
		return optim.NewSA(space, optim.SAConfig{
			Estimator: e, Gains: optim.OpenGains(), Seed: seed,
			Calibration: optim.Calibration{Iterations: budget / e.Measurements(2)},
		})
	}
}

func automatic(access auto.Access) func(optim.Space, int, uint64) (optim.Optimizer, error) {
	return func(space optim.Space, budget int, seed uint64) (optim.Optimizer, error) {
		return auto.New(space, auto.Config{Budget: budget, Access: access, Seed: seed})
	}
}

var methods = []method{
	{name: "SPSA", build: approximation(optim.SPSA{}), gapLeft: 0.01},
	{name: "SPSA, segmented uniform", build: approximation(optim.SPSA{Perturbation: optim.SegmentedUniform{Low: 0.5, High: 1.472}}), gapLeft: 0.01},
	{name: "SPSA, U-shaped", build: approximation(optim.SPSA{Perturbation: optim.UShaped{}}), gapLeft: 0.01},
	{name: "one-measurement SPSA", build: approximation(optim.OneMeasurementSPSA{}), gapLeft: 0.6},
	{name: "CS-SPSA", build: approximation(optim.ComplexSPSA{}), gapLeft: 0.001},
	{name: "second-order SPSA", build: approximation(optim.SecondOrderSPSA{}), gapLeft: 0.05},
	{name: "mixed SPSA", build: approximation(optim.MixedSPSA{}), gapLeft: 0.05, discrete: true},
	{name: "FDSA", build: approximation(optim.FDSA{}), gapLeft: 0.01, deterministic: true},
	{name: "one-sided FDSA", build: approximation(optim.FDSA{OneSided: true}), gapLeft: 0.01, deterministic: true},
	{name: "CS-FDSA", build: approximation(optim.ComplexFDSA{}), gapLeft: 0.001, deterministic: true},
	{name: "random directions", build: approximation(optim.RandomDirections{}), gapLeft: 0.02},
	{name: "forward directions", build: approximation(optim.RandomDirections{Stencil: optim.Forward}), gapLeft: 0.05},
	{name: "four-point directions", build: approximation(optim.RandomDirections{Stencil: optim.FourPoint, Batch: 2}), gapLeft: 0.02},
	{name: "Robbins–Monro", build: approximation(optim.RobbinsMonro{}), gapLeft: 0.001, deterministic: true},
	{name: "RSM", build: approximation(optim.RSM{}), gapLeft: 0.01, deterministic: true},
	{name: "DiGARSM", build: approximation(optim.DiGARSM{Replicates: 2, EstimateWeights: true}), gapLeft: 0.01, deterministic: true},
	{name: "SP-DiGARSM", build: approximation(optim.DiGARSM{Simultaneous: true}), gapLeft: 0.001},
	{name: "RLS", gapLeft: 0.01, deterministic: true, refusesConstraints: true, build: func(space optim.Space, _ int, _ uint64) (optim.Optimizer, error) {
		return optim.NewRLS(space, optim.RLSConfig{Variance: 0.1})
	}},
	{name: "random search", gapLeft: 0.02, discrete: true, build: func(space optim.Space, _ int, seed uint64) (optim.Optimizer, error) {
		return optim.NewRandomSearch(space, optim.RandomSearchConfig{Seed: seed})
	}},
	{name: "ruler", gapLeft: 0.6, discrete: true, build: func(space optim.Space, _ int, seed uint64) (optim.Optimizer, error) {
		return optim.NewRuler(space, optim.RulerConfig{Seed: seed, Growth: 2})
	}},
	{name: "MRAS", gapLeft: 0.01, discrete: true, build: func(space optim.Space, _ int, seed uint64) (optim.Optimizer, error) {
		return optim.NewMRAS(space, optim.MRASConfig{Seed: seed, Memory: 0.5})
	}},
	{name: "auto", build: automatic(auto.AccessValues), gapLeft: 0.001, discrete: true},
	{name: "auto, complex", build: automatic(auto.AccessComplex), gapLeft: 0.001, discrete: true},
	{name: "auto, gradient", build: automatic(auto.AccessGradient), gapLeft: 0.001, discrete: true},
}

func box() optim.Space {
	return optim.Space{Start: []float64{2, -1.5}, Min: []float64{-2, -2}, Max: []float64{3, 3}}
}

var noisyBowl = bowl{centre: []float64{0.5, 0.3}, sd: 0.05}

func forEachMethod(t *testing.T, test func(t *testing.T, m method)) {
	t.Helper()
	for _, m := range methods {
		t.Run(m.name, func(t *testing.T) { test(t, m) })
	}
}

func (m method) start(t *testing.T, space optim.Space, budget int, seed uint64) optim.Optimizer {
	t.Helper()
	o, err := m.build(space, budget, seed)
	require.NoError(t, err)
	return o
}

func TestEveryMethodDescendsWithinItsBudget(t *testing.T) {
	forEachMethod(t, func(t *testing.T, m method) {
		const budget = 3000
		calls, loss := 0, noisyBowl.loss(1)
		result := minimize(t, m.start(t, box(), budget, 1), func(q optim.Query) (optim.Measurement, error) { calls++; return loss(q) }, budget)
		assert.Less(t, noisyBowl.mean(result.X)/noisyBowl.mean(box().Start), m.gapLeft)
		assert.Equal(t, calls, result.Measurements)
		assert.LessOrEqual(t, calls, budget)
	})
}

func TestNoPerturbedPointLeavesTheBounds(t *testing.T) {
	forEachMethod(t, func(t *testing.T, m method) {
		// The start is in one corner and the optimum beyond the opposite one.
		space := optim.Space{Start: []float64{1, 0}, Min: []float64{0, 0}, Max: []float64{1, 0.01}}
		loss := bowl{centre: []float64{-1, 1}, sd: 0.5}.loss(1)
		inside := func(x []float64) bool { return 0 <= x[0] && x[0] <= 1 && 0 <= x[1] && x[1] <= 0.01 }
		result := minimize(t, m.start(t, space, 400, 1), func(q optim.Query) (optim.Measurement, error) {
			if !inside(q.X) {
				t.Fatalf("measured at %v", q.X)
			}
			return loss(q)
		}, 400)
		assert.True(t, inside(result.X), result.X)
	})
}

func TestDiscreteVariablesStayOnTheirGridOrAreRefused(t *testing.T) {
	forEachMethod(t, func(t *testing.T, m method) {
		space := box()
		space.Step = []float64{0.5, 0}
		o, err := m.build(space, 2000, 1)
		if !m.discrete {
			require.ErrorContains(t, err, "discrete")
			return
		}
		require.NoError(t, err)
		loss := noisyBowl.loss(1)
		result := minimize(t, o, func(q optim.Query) (optim.Measurement, error) {
			if math.Mod(q.X[0], 0.5) != 0 || q.X[0] < -2 || q.X[0] > 3 {
				t.Fatalf("measured at %v", q.X)
			}
			return loss(q)
		}, 2000)
		assert.Zero(t, math.Mod(result.X[0], 0.5))
		assert.Less(t, noisyBowl.mean(result.X)/noisyBowl.mean(space.Start), m.gapLeft)
	})
}

func TestAnswersMeetTheConstraints(t *testing.T) {
	forEachMethod(t, func(t *testing.T, m method) {
		space := box()
		space.Constraints = []func([]float64) float64{func(x []float64) float64 { return 1 - x[0] }}
		o, err := m.build(space, 1500, 1)
		if m.refusesConstraints {
			require.ErrorContains(t, err, "constraints")
			return
		}
		require.NoError(t, err)
		result := minimize(t, o, noisyBowl.loss(1), 1500)
		assert.GreaterOrEqual(t, result.X[0], 1.0)
		assert.Less(t, noisyBowl.mean(result.X), noisyBowl.mean(space.Start))
	})
}

func TestAFlatLossDividesByNothing(t *testing.T) {
	forEachMethod(t, func(t *testing.T, m method) {
		for _, level := range []float64{0, 7} {
			result := minimize(t, m.start(t, box(), 400, 1), func(q optim.Query) (optim.Measurement, error) {
				return optim.Measurement{Loss: level, Gradient: make([]float64, len(q.X))}, nil
			}, 400)
			assert.False(t, math.IsNaN(result.X[0]+result.X[1]))
		}
	})
}

func TestDefaultGainsSurviveASteepLoss(t *testing.T) {
	forEachMethod(t, func(t *testing.T, m method) {
		// Nearly flat at the start and a million times steeper a few units away.
		space := optim.Space{Start: []float64{0.01, 0.01}, Min: []float64{-1e3, -1e3}, Max: []float64{1e3, 1e3}}
		result := minimize(t, m.start(t, space, 600, 1), func(q optim.Query) (optim.Measurement, error) {
			out := optim.Measurement{Gradient: make([]float64, 2)}
			for i, x := range q.X {
				out.Loss += 1e6 * math.Pow(x, 8)
				if out.Gradient[i] = 8e6 * math.Pow(x, 7); q.Imag != nil {
					out.Imag += out.Gradient[i] * q.Imag[i]
				}
			}
			return out, nil
		}, 600)
		assert.False(t, math.IsNaN(result.X[0]+result.X[1]))
	})
}

func TestMeasurementsThatAreNotFiniteNeverReachTheEstimate(t *testing.T) {
	forEachMethod(t, func(t *testing.T, m method) {
		o, random := m.start(t, box(), 1000, 1), stream.New(1)
		for k := range 1000 {
			measured := noisyBowl.measure(o.Ask(), random.Rand)
			if bad := []float64{math.NaN(), math.Inf(1), math.Inf(-1)}[k%3]; k%37 == 0 {
				measured = optim.Measurement{Loss: bad, Imag: bad, Gradient: []float64{bad, bad}}
			}
			o.Tell(measured)
			if x := o.Estimate(); !(math.Abs(x[0]) <= 3 && math.Abs(x[1]) <= 3) {
				t.Fatalf("the estimate is %v after %d measurements", x, k+1)
			}
		}
		assert.Less(t, noisyBowl.mean(o.Estimate()), noisyBowl.mean(box().Start))
	})
}

func TestSeedZeroIsASeed(t *testing.T) {
	forEachMethod(t, func(t *testing.T, m method) {
		points := func(seed uint64) (all []float64) {
			loss := noisyBowl.loss(1)
			minimize(t, m.start(t, box(), 300, seed), func(q optim.Query) (optim.Measurement, error) {
				all = append(append(all, q.X...), q.Imag...)
				return loss(q)
			}, 300)
			return all
		}
		first := points(0)
		assert.Equal(t, first, points(0))
		assert.Equal(t, m.deterministic, slices.Equal(first, points(1)))
	})
}

func TestAResumedSearchEndsWhereAnUnbrokenOneDoes(t *testing.T) {
	forEachMethod(t, func(t *testing.T, m method) {
		const budget, crash = 300, 137
		want := minimize(t, m.start(t, box(), budget, 5), noisyBowl.loss(1), budget)

		path, loss, calls := filepath.Join(t.TempDir(), "search"), noisyBowl.loss(1), 0
		sitting := func(limit int) (optim.Result, error) {
			journal, err := optim.OpenJournal(path)
			require.NoError(t, err)
			defer func() { require.NoError(t, journal.Close()) }()
			return optim.Minimize(context.Background(), m.start(t, box(), budget, 5), journal.Wrap(func(q optim.Query) (optim.Measurement, error) {
				if calls == limit {
					return optim.Measurement{}, errors.New("power cut")
				}
				calls++
				return loss(q)
			}), optim.Options{Budget: budget})
		}
		_, err := sitting(crash)
		require.ErrorContains(t, err, "power cut")
		got, err := sitting(-1)
		require.NoError(t, err)
		assert.Equal(t, want, got)
		assert.Equal(t, want.Measurements, calls, "nothing is measured twice")
	})
}

func TestAskRepeatsItselfAndTellNeedsIt(t *testing.T) {
	forEachMethod(t, func(t *testing.T, m method) {
		o, random := m.start(t, box(), 100, 1), stream.New(1)
		for range 30 {
			assert.Panics(t, func() { o.Tell(optim.Measurement{}) })
			first := o.Ask()
			first.X, first.Imag = slices.Clone(first.X), slices.Clone(first.Imag)
			require.Equal(t, first, o.Ask())
			o.Tell(noisyBowl.measure(first, random.Rand))
		}
	})
}

func TestBadSpacesAreRefused(t *testing.T) {
	forEachMethod(t, func(t *testing.T, m method) {
		for message, space := range map[string]optim.Space{
			"no variables":                 {},
			"give a start from 0 to 1":     {Start: []float64{2}, Min: []float64{0}, Max: []float64{1}},
			"2 entries, but there are 1":   {Start: []float64{0}, Min: []float64{0, 0}},
			"give a finite start":          {Start: []float64{math.NaN()}},
			"give a positive step, or 0 f": {Start: []float64{0}, Step: []float64{-1}},
		} {
			_, err := m.build(space, 100, 1)
			assert.ErrorContains(t, err, message)
		}
	})
}
