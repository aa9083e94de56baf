package subsys

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/dither-control/dither/scalar"
)

// awkwardProblem has sizes from none to millions, parts that never fail, and a system that may disagree.
func awkwardProblem(rng *rand.Rand) Problem {
	size := func() float64 { return []float64{0, 3, 10, 40, 1000, 1e6}[rng.IntN(6)] }
	drawn := func(s Sample, eta ...float64) Sample {
		if s.isEmpty() {
			return s
		}
		return s.draw(rng, eta)
	}
	passes := func() Sample { return drawn(Bernoulli{Trials: size()}, []float64{0.5, 0.9, 0.99, 1}[rng.IntN(4)]) }
	events := func() Sample { return drawn(Poisson{Exposure: 1e3 * size()}, 1e-4*rng.ExpFloat64()) }
	values := func() Sample { return drawn(Normal{N: size()}, 1e3+rng.NormFloat64(), 0.1+rng.ExpFloat64()) }
	grades := func() Sample { return drawn(Multinomial{[]float64{size(), 0, 0}}, 0.8, 0.15, 0.05) }
	switch rng.IntN(7) {
	case 0:
		return problemOf(Series, passes(), passes(), passes(), passes())
	case 1:
		return problemOf(Parallel, passes(), passes(), passes())
	case 2:
		return problemOf(KOutOfN(2), passes(), passes(), passes(), passes())
	case 3:
		return problemOf(sum, events(), events(), events(), events())
	case 4:
		return problemOf(func(system, parts []complex128) { system[0] = parts[0] * scalar.Exp(-1e3*parts[1]) }, passes(), passes(), events())
	case 5:
		return problemOf(sum, drawn(Normal{N: size()}, 2e3, 2), values(), values())
	}
	return problemOf(func(system, parts []complex128) { // the worse grade of two
		system[0], system[2] = parts[0]*parts[3], 1-(1-parts[2])*(1-parts[5])
		system[1] = 1 - system[0] - system[2]
	}, grades(), grades(), grades())
}

func TestIntervalsHoldTheEstimateAndStayInRange(t *testing.T) {
	cases := 200
	if testing.Short() {
		cases = 20
	}
	for seed := range uint64(cases) {
		p := awkwardProblem(seeded(seed))
		fit, err := Maximize(p)
		require.NoError(t, err, "seed %d", seed)
		bootstrap, err := fit.Bootstrap(t.Context(), 20, seed)
		require.NoError(t, err, "seed %d", seed)
		for k, e := range fit.Estimates() {
			for _, method := range []func(int, float64) (Interval, error){fit.Profile, fit.Asymptotic, bootstrap.Interval} {
				i, err := method(k, 0.95)
				require.NoError(t, err, "seed %d", seed)
				q := fit.model.quantities[k]
				inOrder := slices.IsSorted([]float64{q.low, i.Low, e.Value, i.High, q.high}) && i.Low < i.High
				require.True(t, inOrder || math.IsNaN(e.Value), "seed %d: %v in %v", seed, e, i)
			}
		}
	}
}
