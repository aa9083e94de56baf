package subsys

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// A smallCase has two Bernoulli parts, and its system's likelihood written out plainly.
type smallCase struct {
	problem Problem
	system  func(a, b float64) (eta []float64, logLikelihood float64)
}

func plainBernoulli(s Bernoulli, p float64) float64 {
	return math.Log(math.Pow(p, s.Successes) * math.Pow(1-p, s.Trials-s.Successes))
}

func randomCase(rng *rand.Rand) smallCase {
	chance := func() float64 { return []float64{0.3, 0.5, 0.9, 1}[rng.IntN(4)] }
	a, b, whole := trials(rng, 1+rng.IntN(25), chance()), trials(rng, 1+rng.IntN(25), chance()), trials(rng, rng.IntN(15), chance())
	switch rng.IntN(3) {
	case 0:
		return smallCase{problemOf(Series, whole, a, b), func(a, b float64) ([]float64, float64) {
			return []float64{a * b}, plainBernoulli(whole, a*b)
		}}
	case 1:
		return smallCase{problemOf(Parallel, whole, a, b), func(a, b float64) ([]float64, float64) {
			p := 1 - (1-a)*(1-b)
			return []float64{p}, plainBernoulli(whole, p)
		}}
	}
	s := normals(rng, 1+rng.IntN(20), 2*chance()-0.3, 0.4)
	return smallCase{problemOf(moments, s, a, b), func(a, b float64) ([]float64, float64) {
		mean, variance := a+b, a*(1-a)+b*(1-b)
		return []float64{mean, variance}, -s.N/2*math.Log(variance) - (s.Squares+s.N*(s.Mean-mean)*(s.Mean-mean))/(2*variance)
	}}
}

// overGrid visits the quantities and the log-likelihood on a grid that is finer at the edges.
func (c smallCase) overGrid(visit func(values []float64, logLikelihood float64)) {
	const size = 250
	var p, first, second [size + 1]float64
	for i := range p {
		p[i] = (1 - math.Cos(math.Pi*float64(i)/size)) / 2
		first[i] = plainBernoulli(c.problem.Parts[0].Sample.(Bernoulli), p[i])
		second[i] = plainBernoulli(c.problem.Parts[1].Sample.(Bernoulli), p[i])
	}
	values := make([]float64, 0, 4)
	for i, a := range p {
		for j, b := range p {
			if eta, system := c.system(a, b); !math.IsNaN(system) {
				visit(append(append(values, a, b), eta...), first[i]+second[j]+system)
			}
		}
	}
}

func TestMaximumAndProfilesMatchBruteForce(t *testing.T) {
	cases := 40
	if testing.Short() {
		cases = 6
	}
	for seed := range uint64(cases) {
		c := randomCase(seeded(seed))
		fit := mustFit(t, c.problem)
		top := math.Inf(-1)
		ranges := []Interval{{9, -9}, {9, -9}, {9, -9}, {9, -9}}
		c.overGrid(func(values []float64, logLikelihood float64) {
			top = max(top, logLikelihood)
			for k := 0; k < len(values) && 2*(fit.LogLikelihood()-logLikelihood) <= z95*z95; k++ {
				ranges[k] = ranges[k].holding(values[k])
			}
		})
		require.GreaterOrEqual(t, fit.LogLikelihood(), top-1e-9, "%+v", c.problem)
		require.Less(t, fit.LogLikelihood(), top+0.01, "%+v", c.problem)
		for k := range fit.Estimates() {
			assert.InDeltaSlice(t, ends(ranges[k]), ends(mustProfile(t, fit, k)), 0.01, "quantity %d of %+v", k, c.problem)
		}
	}
}
