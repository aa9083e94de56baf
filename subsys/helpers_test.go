package subsys

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/require"
)

const z95 = 1.959963984540054

func seeded(seed uint64) *rand.Rand { return rand.New(rand.NewPCG(seed, 7)) }

func problemOf(link Link, system Sample, parts ...Sample) Problem {
	p := Problem{System: Source{Sample: system}, Link: link}
	for _, sample := range parts {
		p.Parts = append(p.Parts, Source{Sample: sample})
	}
	return p
}

func mustFit(tb testing.TB, p Problem) *Fit {
	tb.Helper()
	fit, err := Maximize(p)
	require.NoError(tb, err)
	return fit
}

func mustProfile(tb testing.TB, fit *Fit, k int) Interval {
	tb.Helper()
	interval, err := fit.Profile(k, 0.95)
	require.NoError(tb, err)
	return interval
}

// same links a system to one part of the same family.
func same(system, parts []complex128) { copy(system, parts) }

// sum adds up the parts' parameters, entry by entry.
func sum(system, parts []complex128) {
	clear(system)
	for i, x := range parts {
		system[i%len(system)] += x
	}
}

// moments is the link of §1.4.1: the mean and variance of a sum of Bernoulli parts.
func moments(system, parts []complex128) {
	clear(system)
	for _, p := range parts {
		system[0] += p
		system[1] += p * (1 - p)
	}
}

// observe returns sample with n more observations.
func observe(tb testing.TB, sample Sample, n int, next func() []float64) Sample {
	tb.Helper()
	for range n {
		var err error
		if sample, err = sample.With(next()...); err != nil {
			tb.Fatal(err)
		}
	}
	return sample
}

// trials and normals simulate one observation at a time, apart from the package's own draws.
func trials(rng *rand.Rand, n int, p float64) Bernoulli {
	s := Bernoulli{Trials: float64(n)}
	for range n {
		if rng.Float64() < p {
			s.Successes++
		}
	}
	return s
}

func normals(rng *rand.Rand, n int, mean, variance float64) (s Normal) {
	for range n {
		s = s.with(mean + math.Sqrt(variance)*rng.NormFloat64())
	}
	return s
}
