package lqr

import (
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/dither-control/dither/internal/num"
	"github.com/dither-control/dither/internal/num/linalg"
)

// These helpers return new matrices, so that the solvers read like their formulas.

func product(factors ...mat.Matrix) *mat.Dense { return linalg.Product(factors...) }

func sum(a, b mat.Matrix) *mat.Dense {
	var s mat.Dense
	s.Add(a, b)
	return &s
}

func difference(a, b mat.Matrix) *mat.Dense {
	var d mat.Dense
	d.Sub(a, b)
	return &d
}

func scaled(f float64, a mat.Matrix) *mat.Dense {
	var s mat.Dense
	s.Scale(f, a)
	return &s
}

// norm returns the Frobenius norm.
func norm(a mat.Matrix) float64 { return mat.Norm(a, 2) }

func finite(a mat.Matrix) bool { return num.Finite(mat.Sum(a)) }

// solveGeneral returns A⁻¹B. A poor condition number is no failure, since badly
// scaled plants have one and the callers check their own residuals.
func solveGeneral(a, b mat.Matrix) (*mat.Dense, bool) {
	var x mat.Dense
	if linalg.Singular(x.Solve(a, b)) {
		return nil, false
	}
	return &x, finite(&x)
}

// solveDefinite returns S⁻¹B, or false unless S is positive definite beyond
// rounding. S is first scaled to a unit diagonal, so that units do not matter.
func solveDefinite(s *mat.SymDense, b mat.Matrix) (*mat.Dense, bool) {
	n := s.SymmetricDim()
	d := mat.NewDiagDense(n, nil)
	for i := range n {
		if !(s.At(i, i) > 0) {
			return nil, false
		}
		d.SetDiag(i, 1/math.Sqrt(s.At(i, i)))
	}
	var cholesky mat.Cholesky
	var x mat.Dense
	if !cholesky.Factorize(linalg.Symmetric(product(d, s, d))) || cholesky.Cond() > 1e15 ||
		cholesky.SolveTo(&x, product(d, b)) != nil {
		return nil, false
	}
	return product(d, &x), finite(&x)
}
