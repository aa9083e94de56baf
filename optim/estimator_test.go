package optim_test

import (
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/dither-control/dither/internal/num/stats"
	"github.com/dither-control/dither/internal/num/stream"
	"github.com/dither-control/dither/optim"
)

// unitGains make the first step equal to minus the gradient estimate.
var unitGains = optim.Gains{A: 1, C: 0.5}

// firstGradient returns the estimate that a search forms at start.
func firstGradient(search *optim.SA, e optim.Estimator, start []float64, seed uint64, loss optim.Loss) []float64 {
	search.Reset(start, seed)
	for range e.Measurements(len(start)) {
		m, _ := loss(search.Ask())
		search.Tell(m)
	}
	return floats.SubTo(make([]float64, len(start)), start, search.Estimate())
}

func TestEstimatorsAreUnbiasedOnAQuadratic(t *testing.T) {
	loss, start := bowl{centre: []float64{0, 1, -1}, sd: 0.1}, []float64{1, 0.5, -0.8}
	for name, c := range map[string]struct {
		estimator optim.Estimator
		factor    float64
	}{
		"SPSA":              {optim.SPSA{}, 1},
		"segmented uniform": {optim.SPSA{Perturbation: optim.SegmentedUniform{Low: 0.5, High: 1.472}}, 1},
		"U-shaped":          {optim.SPSA{Perturbation: optim.UShaped{}}, 1},
		"one measurement":   {optim.OneMeasurementSPSA{}, 1},
		"CS-SPSA":           {optim.ComplexSPSA{Perturbation: optim.UShaped{}}, 1},
		"mixed":             {optim.MixedSPSA{}, 1},
		"FDSA":              {optim.FDSA{}, 1},
		"Robbins–Monro":     {optim.RobbinsMonro{}, 1},
		"RSM":               {optim.RSM{Widths: []float64{1, 2, 3}}, 1},
		"SP-DiGARSM":        {optim.DiGARSM{Simultaneous: true}, 1},
		"central":           {optim.RandomDirections{Batch: 2}, 1.0 / 3},
		"forward":           {optim.RandomDirections{Stencil: optim.Forward}, 1.0 / 3},
		"four points":       {optim.RandomDirections{Stencil: optim.FourPoint}, 1.0 / 3},
	} {
		t.Run(name, func(t *testing.T) {
			search, measure := newSA(t, optim.Space{Start: start}, optim.SAConfig{Estimator: c.estimator, Gains: unitGains}), loss.loss(1)
			var estimates [3]stats.Moments
			for seed := range uint64(2000) {
				for i, g := range firstGradient(search, c.estimator, start, seed, measure) {
					estimates[i].Add(g)
				}
			}
			for i, want := range loss.gradient(start) {
				assert.InDelta(t, c.factor*want, estimates[i].Mean(), 4*estimates[i].StdErr())
			}
		})
	}
}

func TestDifferencesHaveTheBiasOfTheirOrder(t *testing.T) {
	// At x = 1, x³ has slope 3. With c = 0.5 the error is 3c + c² for one side,
	// c² for two, −c² for a complex step, and nothing for four points.
	cube := func(q optim.Query) (optim.Measurement, error) {
		z := complex(q.X[0], 0)
		if q.Imag != nil {
			z += complex(0, q.Imag[0])
		}
		return optim.Measurement{Loss: real(z * z * z), Imag: imag(z * z * z)}, nil
	}
	for e, want := range map[optim.Estimator]float64{
		optim.FDSA{OneSided: true}: 4.75, optim.FDSA{}: 3.25, optim.SPSA{}: 3.25,
		optim.ComplexFDSA{}: 2.75, optim.ComplexSPSA{}: 2.75, optim.RandomDirections{Stencil: optim.FourPoint}: 3,
	} {
		search := newSA(t, optim.Space{Start: []float64{1}}, optim.SAConfig{Estimator: e, Gains: unitGains})
		assert.InDelta(t, want, firstGradient(search, e, []float64{1}, 1, cube)[0], 1e-12, "%#v", e)
	}
}

func TestADifferenceThatABoundCutsShortKeepsItsSlope(t *testing.T) {
	for _, e := range []optim.Estimator{optim.FDSA{}, optim.FDSA{OneSided: true}, optim.RSM{}} {
		search := newSA(t, optim.Space{Start: []float64{1}, Max: []float64{1}}, optim.SAConfig{Estimator: e, Gains: unitGains})
		drive(search, 2, func(x []float64) float64 { return 3 * x[0] })
		assert.InDelta(t, -2, search.Estimate()[0], 1e-12, "%#v", e)
	}
}

func TestPerturbationsHaveTheMomentsOfTheirDensities(t *testing.T) {
	for p, size := range map[optim.Perturbation]float64{
		optim.Bernoulli{}: 1, optim.SegmentedUniform{Low: 0.4092, High: 1.4908}: 0.95, optim.UShaped{}: 0.75 * math.Sqrt(5.0/3),
	} {
		delta := make([]float64, 20_003)
		p.Draw(delta, stream.New(1).Rand)
		var first, second, absolute, neighbours stats.Moments
		for i, d := range delta[1:] {
			first.Add(d)
			second.Add(d * d)
			absolute.Add(math.Abs(d))
			neighbours.Add(d * delta[i])
		}
		assert.InDelta(t, 0, first.Mean(), 4*first.StdErr())
		assert.InDelta(t, 0, neighbours.Mean(), 4*neighbours.StdErr())
		assert.InDelta(t, 1, second.Mean(), 4*second.StdErr())
		assert.InDelta(t, size, absolute.Mean(), 4*absolute.StdErr())
	}
}

// The oracle stacks every weighted row of the least-squares problem and solves it by QR.
func TestDiGARSMSolvesItsLeastSquaresProblem(t *testing.T) {
	start, weights := []float64{1, -2, 0.5}, []float64{2, 0.3, 1, 0.05}
	for _, simultaneous := range []bool{false, true} {
		e := optim.DiGARSM{Replicates: 2, Widths: []float64{1, 2, 0.5}, Weights: weights, Simultaneous: simultaneous}
		var rows, targets []float64
		noisy := bowl{centre: []float64{0, 0, 0}, sd: 1}.loss(1)
		search := newSA(t, optim.Space{Start: start}, optim.SAConfig{Estimator: e, Gains: unitGains})
		got := firstGradient(search, e, start, 1, func(q optim.Query) (optim.Measurement, error) {
			m, err := noisy(q)
			root := math.Sqrt(weights[0])
			rows, targets = append(rows, root, root*q.X[0], root*q.X[1], root*q.X[2]), append(targets, root*m.Loss)
			for i, g := range m.Gradient {
				row := make([]float64, 4)
				row[i+1] = math.Sqrt(weights[i+1])
				rows, targets = append(rows, row...), append(targets, row[i+1]*g)
			}
			return m, err
		})
		var want mat.VecDense
		require.NoError(t, want.SolveVec(mat.NewDense(len(targets), 4, rows), mat.NewVecDense(len(targets), targets)))
		assert.InDeltaSlice(t, want.RawVector().Data[1:], got, 1e-10)
	}
}

func TestEstimatedWeightsFollowTheQuieterMeasurement(t *testing.T) {
	exact, random := bowl{centre: []float64{0, 0}}, stream.New(1)
	e, start := optim.DiGARSM{Replicates: 3, EstimateWeights: true}, []float64{1, 1}
	search := newSA(t, optim.Space{Start: start}, optim.SAConfig{Estimator: e, Gains: unitGains})
	for _, noisyLoss := range []bool{false, true} {
		got := firstGradient(search, e, start, 1, func(q optim.Query) (optim.Measurement, error) {
			m := exact.measure(q, random.Rand)
			if noisyLoss {
				m.Loss += 10 * random.NormFloat64()
			} else {
				floats.Add(m.Gradient, []float64{10 * random.NormFloat64(), 10 * random.NormFloat64()})
			}
			return m, nil
		})
		assert.InDeltaSlice(t, exact.gradient(start), got, 1e-8)
	}
}

func TestMixedSPSAMeasuresTheCellAroundADiscreteIterate(t *testing.T) {
	space := optim.Space{Start: []float64{6, 0}, Max: []float64{7, 10}, Step: []float64{2, 0}}
	search := newSA(t, space, optim.SAConfig{Estimator: optim.MixedSPSA{}, Gains: optim.Gains{A: 0.1, C: 0.25}})
	var discrete, continuous []float64
	drive(search, 2, func(x []float64) float64 {
		discrete, continuous = append(discrete, x[0]), append(continuous, x[1])
		return 10 * x[0]
	})
	assert.ElementsMatch(t, []float64{4, 6}, discrete, "the last grid point belongs to the cell below it")
	assert.ElementsMatch(t, []float64{-0.25, 0.25}, continuous)
	assert.InDelta(t, 2, search.Estimate()[0], 0, "a slope of 20 for each step moves it by 0.1·20 steps")
}

func TestSecondOrderSPSANeedsNoGainForTheScaleOfTheLoss(t *testing.T) {
	for _, scale := range []float64{1e-6, 1, 1e6} {
		loss := func(x []float64) float64 { return scale * (10*x[0]*x[0] + 3*x[0]*x[1] + x[1]*x[1]) }
		search := newSA(t, optim.Space{Start: []float64{1, 1}}, optim.SAConfig{Estimator: optim.SecondOrderSPSA{}, Gains: optim.Gains{A: 1, Offset: 10, Alpha: 0.602, C: 0.01}})
		drive(search, 2000, loss)
		assert.InDeltaSlice(t, []float64{0, 0}, search.Estimate(), 1e-4)
	}
}

func TestSecondOrderSPSATakesNewtonsStepInOneVariable(t *testing.T) {
	search := newSA(t, optim.Space{Start: []float64{5}}, optim.SAConfig{Estimator: optim.SecondOrderSPSA{Regularization: 1e-9}, Gains: unitGains})
	drive(search, 4, func(x []float64) float64 { return 7 * (x[0] - 2) * (x[0] - 2) })
	assert.InDelta(t, 2, search.Estimate()[0], 1e-12)
}

func TestRLSEqualsRidgeRegression(t *testing.T) {
	const n, variance = 40, 2.0
	search, err := optim.NewRLS(optim.Space{Start: make([]float64, 3)}, optim.RLSConfig{Variance: variance})
	require.NoError(t, err)
	random, rows, targets := stream.New(1), mat.NewDense(n+3, 3, nil), mat.NewVecDense(n+3, nil)
	for k := range n {
		h, z := []float64{1, random.NormFloat64(), random.Float64()}, random.NormFloat64()
		rows.SetRow(k, h)
		targets.SetVec(k, z)
		residual := floats.Dot(h, search.Ask().X) - z
		search.Tell(optim.Measurement{Loss: residual * residual / 2, Gradient: floats.ScaleTo(slices.Clone(h), residual, h)})
	}
	for i := range 3 {
		rows.Set(n+i, i, 1/math.Sqrt(variance))
	}
	var want mat.VecDense
	require.NoError(t, want.SolveVec(rows, targets))
	assert.InDeltaSlice(t, want.RawVector().Data, search.Estimate(), 1e-10)
}
