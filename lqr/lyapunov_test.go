package lqr

import (
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dither-control/dither/internal/num/linalg"
)

func TestLyapunovSolutionsSatisfyTheirEquations(t *testing.T) {
	rng := rand.New(rand.NewPCG(7, 8))
	for _, n := range []int{1, 2, 3, 7, 20} {
		p := randomProblem(rng, n, 1)
		x, err := DiscreteLyapunov(p.A, p.Q)
		require.NoError(t, err)
		assert.Less(t, norm(sum(difference(product(p.A.T(), x, p.A), x), p.Q)), 1e-13*norm(x))

		x, err = ContinuousLyapunov(p.A, p.Q)
		require.NoError(t, err)
		assert.Less(t, norm(sum(sum(product(p.A.T(), x), product(x, p.A)), p.Q)), 1e-13*norm(x))
	}
}

func TestLyapunovRefusals(t *testing.T) {
	_, err := DiscreteLyapunov(linalg.Dense(rows{{2, 1}, {0, 0.5}}), unit(2))
	require.ErrorContains(t, err, "no unique solution")
	_, err = ContinuousLyapunov(linalg.Dense(rows{{0, 1}, {-1, 0}}), unit(2))
	require.ErrorContains(t, err, "no unique solution")
	_, err = DiscreteLyapunov(linalg.Identity(2), unit(3))
	require.ErrorContains(t, err, "Q is 3×3 but must be 2×2")
}
