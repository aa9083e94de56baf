package subsys

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/mat"
)

// follow adds an observation to source i (−1 for the system) of both the
// recursive estimate and the problem, and returns the two sets of estimates.
func follow(t *testing.T, r *Recursive, p *Problem, i int, x float64) (recursive, batch []Estimate) {
	source, name := &p.System, "system"
	if i >= 0 {
		source, name = &p.Parts[i], []string{"part1", "part2"}[i]
	}
	source.Sample = observe(t, source.Sample, 1, func() []float64 { return []float64{x} })
	require.NoError(t, r.Add(name, x))
	recursive, err := r.Estimates()
	require.NoError(t, err)
	return recursive, mustFit(t, *p).Estimates()
}

func TestRecursiveEqualsBatchForALinearNormalProblem(t *testing.T) {
	p, rng := knownVariances(1), seeded(1)
	r := mustFit(t, p).Recursive()
	for i := range 30 {
		recursive, batch := follow(t, r, &p, i%3-1, 5*rng.NormFloat64())
		for k := range batch {
			require.InDelta(t, batch[k].Value, recursive[k].Value, 1e-9)
			require.InDelta(t, batch[k].StandardError, recursive[k].StandardError, 1e-9)
		}
	}
}

func TestRecursiveClosesOnBatchFromTheEdge(t *testing.T) {
	p, rng := problemOf(Series, Bernoulli{1, 1}, Bernoulli{2, 2}, Bernoulli{}), seeded(1)
	r := mustFit(t, p).Recursive()
	for i := range 300 {
		recursive, batch := follow(t, r, &p, i%3-1, trials(rng, 1, []float64{0.72, 0.9, 0.8}[i%3]).Successes)
		if i >= 200 {
			require.InDelta(t, batch[2].Value, recursive[2].Value, 0.05*batch[2].StandardError)
		}
	}
	require.ErrorContains(t, r.Add("part1", 7), "part1: 7 is not a Bernoulli outcome")
	require.ErrorContains(t, r.Add("pump", 1), "no source")
}

func TestLeastSquaresEqualsTheBatchSolution(t *testing.T) {
	const rows, p0 = 40, 100.0
	rng, l := seeded(1), NewLeastSquares([]float64{0, 0}, p0)
	// Two more rows stand for the start: θ = 0 with variance p0.
	x, z := mat.NewDense(rows+2, 2, nil), mat.NewVecDense(rows+2, nil)
	x.Set(rows, 0, 1/math.Sqrt(p0))
	x.Set(rows+1, 1, 1/math.Sqrt(p0))
	for i := range rows {
		x.SetRow(i, []float64{1, rng.NormFloat64()})
		z.SetVec(i, 2-3*x.At(i, 1)+rng.NormFloat64())
		require.NoError(t, l.Add(x.RawRowView(i), z.AtVec(i)))
	}
	require.Error(t, l.Add([]float64{1, 1}, math.NaN()))
	var want mat.VecDense
	require.NoError(t, want.SolveVec(x, z))
	theta, p := l.Estimate()
	assert.InDeltaSlice(t, want.RawVector().Data, theta, 1e-11)
	var identity mat.Dense
	identity.Product(p, x.T(), x)
	assert.True(t, mat.EqualApprox(&identity, mat.NewDiagDense(2, []float64{1, 1}), 1e-10))
}
