package subsys

import (
	"testing"

	"github.com/stretchr/testify/require"
)

// hundredParts has parts of which about a third never failed.
func hundredParts(link Link) Problem {
	rng := seeded(1)
	parts := make([]Sample, 100)
	for i := range parts {
		parts[i] = trials(rng, 100+i, 0.993)
	}
	return problemOf(link, Bernoulli{Successes: 17, Trials: 20}, parts...)
}

// BenchmarkHundredParts must stay under a second for each operation.
func BenchmarkHundredParts(b *testing.B) {
	for name, link := range map[string]Link{"series": Series, "98-out-of-100": KOutOfN(98)} {
		problem := hundredParts(link)
		b.Run(name+"/fit", func(b *testing.B) {
			for b.Loop() {
				mustProfile(b, mustFit(b, problem), 100)
			}
		})
		b.Run(name+"/every profile", func(b *testing.B) {
			for b.Loop() {
				fit := mustFit(b, problem)
				for k := range fit.Estimates() {
					mustProfile(b, fit, k)
				}
			}
		})
		b.Run(name+"/bootstrap of 1000", func(b *testing.B) {
			for b.Loop() {
				_, err := mustFit(b, problem).Bootstrap(b.Context(), 1000, 1)
				require.NoError(b, err)
			}
		})
	}
}
