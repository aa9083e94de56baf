package optim_test

import (
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/dither-control/dither/internal/num/stream"
	"github.com/dither-control/dither/optim"
)

// A bowl is the loss Σ w_i·(x_i − centre_i)² with w = 1, 2, 3, …, and normal noise
// on the loss and on its gradient. The noise follows the query's label.
type bowl struct {
	centre []float64
	sd     float64
}

func (b bowl) mean(x []float64) (loss float64) {
	for i, v := range x {
		loss += float64(i+1) * (v - b.centre[i]) * (v - b.centre[i])
	}
	return loss
}

func (b bowl) gradient(x []float64) []float64 {
	g := make([]float64, len(x))
	for i, v := range x {
		g[i] = 2 * float64(i+1) * (v - b.centre[i])
	}
	return g
}

func (b bowl) measure(q optim.Query, rng *rand.Rand) optim.Measurement {
	m := optim.Measurement{Loss: b.mean(q.X) + b.sd*rng.NormFloat64()}
	g := b.gradient(q.X)
	for i, imag := range q.Imag {
		m.Imag += g[i] * imag
	}
	if q.Gradient {
		for i := range g {
			g[i] += b.sd * rng.NormFloat64()
		}
		m.Gradient = g
	}
	return m
}

// loss gives every measurement its own noise, which depends only on its number.
func (b bowl) loss(seed uint64) optim.Loss {
	random := stream.New(seed)
	return func(q optim.Query) (optim.Measurement, error) { return b.measure(q, random.Rand), nil }
}

func minimize(t testing.TB, o optim.Optimizer, loss optim.Loss, budget int) optim.Result {
	t.Helper()
	result, err := optim.Minimize(t.Context(), o, loss, optim.Options{Budget: budget})
	require.NoError(t, err)
	return result
}

func newSA(t testing.TB, space optim.Space, config optim.SAConfig) *optim.SA {
	t.Helper()
	search, err := optim.NewSA(space, config)
	require.NoError(t, err)
	return search
}

// drive answers n queries with a noise-free function of the real point.
func drive(o optim.Optimizer, n int, loss func(x []float64) float64) {
	for range n {
		o.Tell(optim.Measurement{Loss: loss(o.Ask().X)})
	}
}
