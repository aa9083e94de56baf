package lqr

import (
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/mat"
)

func TestFiniteHorizonCostIsThatOfItsGainsAndIsLeast(t *testing.T) {
	rng := rand.New(rand.NewPCG(9, 10))
	p, x0 := randomProblem(rng, 3, 2), randomMatrix(rng, 3, 1, 1)
	schedule, err := FiniteHorizon(p, unit(3), 6)
	require.NoError(t, err)

	simulate := func(disturbance float64) float64 {
		x, cost := x0, 0.0
		for _, k := range schedule.Gains {
			u := difference(randomMatrix(rng, 2, 1, disturbance), product(k, x))
			cost += mat.Sum(product(x.T(), p.Q, x)) + mat.Sum(product(u.T(), p.R, u)) + 2*mat.Sum(product(x.T(), p.N, u))
			x = sum(product(p.A, x), product(p.B, u))
		}
		return cost + mat.Sum(product(x.T(), x))
	}
	least := mat.Sum(product(x0.T(), schedule.Riccati, x0))
	assert.InEpsilon(t, least, simulate(0), 1e-12)
	for range 20 {
		assert.Greater(t, simulate(1e-4), least)
	}
}

func TestLongHorizonGivesTheSteadyGain(t *testing.T) {
	p := randomProblem(rand.New(rand.NewPCG(11, 12)), 4, 2)
	schedule, err := FiniteHorizon(p, nil, 200)
	require.NoError(t, err)
	steady, err := Discrete(p)
	require.NoError(t, err)
	assertMatrix(t, steady.Gain, schedule.Gains[0], 1e-10)

	_, err = FiniteHorizon(p, nil, 0)
	require.ErrorContains(t, err, "at least 1")
	_, err = FiniteHorizon(p, unit(2), 5)
	require.ErrorContains(t, err, "the terminal weight is 2×2 but must be 4×4")
}
