package subsys

import (
	"fmt"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/dither-control/dither/internal/num"
)

// LeastSquares is the recursive maximum likelihood estimate of §2.1 as printed,
// for the regression z = xᵀθ + v with normal noise v:
//
//	Pₙ₊₁⁻¹ = Pₙ⁻¹ + x·xᵀ,
//	θ̂ₙ₊₁ = θ̂ₙ − Pₙ₊₁·x·(xᵀθ̂ₙ − z).    (2.3)
//
// P times the variance of v is the covariance of θ̂.
type LeastSquares struct {
	theta []float64
	p     *mat.SymDense
	gain  *mat.VecDense // Pₙ·x
}

// NewLeastSquares starts from θ̂₀ = start and P₀ = p0·I. The larger p0, the less
// the start counts. It panics if start is empty or p0 is not positive and finite.
func NewLeastSquares(start []float64, p0 float64) *LeastSquares {
	if len(start) == 0 || !num.Finite(p0) || p0 <= 0 {
		panic(fmt.Sprintf("subsys: least squares needs a parameter and a positive P₀, not %d and %g", len(start), p0))
	}
	l := &LeastSquares{theta: slices.Clone(start), p: mat.NewSymDense(len(start), nil), gain: mat.NewVecDense(len(start), nil)}
	for i := range start {
		l.p.SetSym(i, i, p0)
	}
	return l
}

// Add takes one observation z with regressors x. It refuses one that is not
// finite, and panics unless x has the length of θ.
func (l *LeastSquares) Add(x []float64, z float64) error {
	if len(x) != len(l.theta) {
		panic(fmt.Sprintf("subsys: %d regressors for %d parameters", len(x), len(l.theta)))
	}
	miss := floats.Dot(x, l.theta) - z
	if !num.Finite(miss) {
		return fmt.Errorf("subsys: the observation %g at %g is not finite", z, x)
	}
	gain := l.gain.RawVector().Data
	for i := range gain {
		gain[i] = 0
		for j, xj := range x {
			gain[i] += l.p.At(i, j) * xj
		}
	}
	shrink := 1 / (1 + floats.Dot(x, gain)) // Pₙ₊₁·x = shrink·Pₙ·x, by Sherman and Morrison
	l.p.SymRankOne(l.p, -shrink, l.gain)
	floats.AddScaled(l.theta, -shrink*miss, gain)
	return nil
}

// Estimate returns copies of θ̂ and P.
func (l *LeastSquares) Estimate() (theta []float64, p *mat.SymDense) {
	p = mat.NewSymDense(len(l.theta), nil)
	p.CopySym(l.p)
	return slices.Clone(l.theta), p
}
