package optim

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/dither-control/dither/internal/num"
)

// A gaussian is the distribution N(mean, covariance) that MRAS samples and refits.
type gaussian struct {
	mean       []float64
	covariance *mat.SymDense
	root       *mat.TriDense // lower, with root·rootᵀ = covariance
	work       blas64.Vector
}

func newGaussian(mean, deviations []float64) gaussian {
	p := len(mean)
	g := gaussian{slices.Clone(mean), mat.NewSymDense(p, nil), mat.NewTriDense(p, mat.Lower, nil), blas64.Vector{N: p, Inc: 1, Data: make([]float64, p)}}
	for i, sd := range deviations {
		g.covariance.SetSym(i, i, sd*sd)
		g.root.SetTri(i, i, sd)
	}
	return g
}

func (g *gaussian) draw(dst []float64, rng *rand.Rand) {
	for i := range g.work.Data {
		g.work.Data[i] = rng.NormFloat64()
	}
	blas64.Trmv(blas.NoTrans, g.root.RawTriangular(), g.work)
	floats.AddTo(dst, g.mean, g.work.Data)
}

// logDensity leaves out the constant that all densities of this dimension share.
func (g *gaussian) logDensity(x []float64) float64 {
	floats.SubTo(g.work.Data, x, g.mean)
	blas64.Trsv(blas.NoTrans, g.root.RawTriangular(), g.work)
	value := -floats.Dot(g.work.Data, g.work.Data) / 2
	for i := range x {
		value -= math.Log(g.root.At(i, i))
	}
	return value
}

// fit moves g to the moments of the rows of points, under weights that sum to 1.
// The share memory of the old distribution is kept, as a mixture. If the
// weights rest on too few points to give a covariance, the old one stays.
func (g *gaussian) fit(points *mat.Dense, weights []float64, memory float64) {
	p := len(g.mean)
	mean := make([]float64, p)
	floats.AddScaled(mean, memory, g.mean)
	for i, w := range weights {
		floats.AddScaled(mean, (1-memory)*w, points.RawRowView(i))
	}
	if !num.AllFinite(mean) {
		return
	}
	covariance := mat.NewSymDense(p, nil)
	covariance.ScaleSym(memory, g.covariance)
	deviation := mat.NewVecDense(p, g.work.Data)
	addScatter := func(weight float64, x []float64) {
		floats.SubTo(g.work.Data, x, mean)
		covariance.SymRankOne(covariance, weight, deviation)
	}
	addScatter(memory, g.mean)
	for i, w := range weights {
		addScatter((1-memory)*w, points.RawRowView(i))
	}
	g.mean = mean
	var factor mat.Cholesky
	if factor.Factorize(covariance) {
		g.covariance = covariance
		factor.LTo(g.root)
	}
}
