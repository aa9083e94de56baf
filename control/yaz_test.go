package control_test

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/mat"

	"github.com/dither-control/dither/approx"
	"github.com/dither-control/dither/control"
	"github.com/dither-control/dither/internal/num/stats"
	"github.com/dither-control/dither/optim"
	"github.com/dither-control/dither/plant"
)

var yazGains = optim.Gains{A: 0.1, Offset: 10, Alpha: 0.667, C: 0.05, Gamma: 0.167}

// yazLoop is the published study, on a plant that allows the given access.
func yazLoop(t testing.TB, access plant.Access) *control.Loop {
	t.Helper()
	p, err := plant.New(plant.Yaz())
	require.NoError(t, err)
	law := approx.NewPolynomial(approx.Shape{Inputs: 2, Outputs: 2, PastOutputs: 1}, 2)
	loop, err := control.NewLoop(plant.Restrict(p, access), &approx.Controller{Law: law}, control.Task{
		Steps:        500,
		Targets:      []control.Target{control.Square(0, 1, 10), control.Constant(0)},
		OutputWeight: mat.NewSymDense(2, []float64{0.5, 0, 0, 0.5}),
	})
	require.NoError(t, err)
	return loop
}

func published(estimator optim.Estimator) *control.SA {
	return &control.SA{Config: optim.SAConfig{Estimator: estimator, Gains: yazGains}}
}

// yazStudy returns the number of stable runs, and their RMS at steps 50 and 500.
func yazStudy(t *testing.T, tuner control.Tuner, runs int) (stable int, early, late float64) {
	t.Helper()
	loop := yazLoop(t, plant.AccessComplex)
	var at50, at500 stats.Moments
	for seed := range uint64(runs) {
		r, err := loop.Run(t.Context(), tuner, seed)
		require.NoError(t, err)
		if !r.Diverged {
			at50.Add(stats.Of(r.Errors[40:50]).Mean())
			at500.Add(stats.Of(r.Errors[490:]).Mean())
		}
	}
	return at500.N, math.Sqrt(at50.Mean()), math.Sqrt(at500.Mean())
}

// An independent NumPy implementation gave, over 1,000 runs, 45% stable and an
// RMS of 0.785 at step 50 and 0.710 at step 500.
func TestYazReproduces(t *testing.T) {
	if testing.Short() {
		t.Skip("thousands of runs")
	}
	const runs = 2000
	tolerance := 3 * math.Sqrt(0.45*0.55*(1./runs+1./1000))
	for name, estimator := range map[string]optim.Estimator{"complex step": optim.ComplexSPSA{}, "rewinding": optim.SPSA{}} {
		stable, early, late := yazStudy(t, published(estimator), runs)
		assert.InDelta(t, 0.45, float64(stable)/runs, tolerance, name)
		assert.InDelta(t, 0.785, early, 0.03, name)
		assert.InDelta(t, 0.710, late, 0.005, name)
	}
}

func TestYazDivergesWithoutCommonNoise(t *testing.T) {
	consecutive := published(optim.SPSA{})
	consecutive.Consecutive = true
	for _, tuner := range []control.Tuner{consecutive, published(optim.OneMeasurementSPSA{}), control.Frozen{}} {
		stable, _, _ := yazStudy(t, tuner, 200)
		assert.Zero(t, stable)
	}
}

// BenchmarkYaz times 1,000 runs of the published study.
func BenchmarkYaz(b *testing.B) {
	loop, tuner := yazLoop(b, plant.AccessComplex), published(optim.ComplexSPSA{})
	study := func() (steps int) {
		for seed := range uint64(1000) {
			r, err := loop.Run(b.Context(), tuner, seed)
			if err != nil {
				b.Fatal(err)
			}
			steps += r.Measurements
		}
		return steps
	}
	study() // sets the tuner up
	b.ReportAllocs()
	steps := 0
	for b.Loop() {
		steps += study()
	}
	b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(steps), "ns/step")
}
