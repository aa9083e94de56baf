package optim_test

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/dither-control/dither/optim"
)

var benchmarkGains = optim.Gains{A: 0.1, Offset: 10, Alpha: 0.667, C: 0.05, Gamma: 0.167}

// BenchmarkSPSAIteration shows that an iteration allocates nothing, and that its
// time for each variable does not grow with their number.
func BenchmarkSPSAIteration(b *testing.B) {
	for _, p := range []int{10, 100, 1000, 10_000, 100_000} {
		b.Run(fmt.Sprintf("p=%d", p), func(b *testing.B) {
			search, err := optim.NewSA(optim.Space{Start: make([]float64, p)}, optim.SAConfig{Estimator: optim.SPSA{}, Gains: benchmarkGains})
			require.NoError(b, err)
			b.ReportAllocs()
			for b.Loop() {
				search.Tell(optim.Measurement{Loss: search.Ask().X[0]})
				search.Tell(optim.Measurement{Loss: search.Ask().X[0]})
			}
			b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*p), "ns/variable")
		})
	}
}

// BenchmarkRepeatedComplexSPSA is the optimiser's share of a step of online control.
func BenchmarkRepeatedComplexSPSA(b *testing.B) {
	const p, steps = 30, 500
	start := make([]float64, p)
	search, err := optim.NewSA(optim.Space{Start: start}, optim.SAConfig{Estimator: optim.ComplexSPSA{}, Gains: benchmarkGains})
	require.NoError(b, err)
	b.ReportAllocs()
	for k := 0; b.Loop(); k++ {
		if k%steps == 0 {
			search.Reset(start, uint64(k))
		}
		search.Tell(optim.Measurement{Imag: search.Ask().Imag[0]})
	}
}
