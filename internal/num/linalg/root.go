package linalg

import (
	"errors"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/dither-control/dither/internal/num"
)

// ErrIndefinite reports a matrix that is not positive semidefinite.
var ErrIndefinite = errors.New("not positive semidefinite")

// roundoff is how far below zero rounding may push an eigenvalue of a
// semidefinite matrix with a unit diagonal.
const roundoff = 1e-10

// Root returns an n×n matrix L with L·Lᵀ = s, or [ErrIndefinite]. A singular s
// is fine, and a diagonal s has a diagonal root. The test for semidefiniteness
// is made after scaling s to a unit diagonal, so it does not depend on units.
func Root(s mat.Symmetric) (*mat.Dense, error) {
	n := s.SymmetricDim()
	sd := make([]float64, n)
	for i := range sd {
		sd[i] = math.Sqrt(s.At(i, i))
		if !num.Finite(sd[i]) {
			return nil, ErrIndefinite
		}
	}
	correlation, diagonal := mat.NewSymDense(n, nil), true
	for i := range n {
		correlation.SetSym(i, i, 1)
		for j := i + 1; j < n; j++ {
			if s.At(i, j) == 0 {
				continue
			}
			r := s.At(i, j) / sd[i] / sd[j]
			if !(math.Abs(r) <= 1+roundoff) {
				return nil, ErrIndefinite
			}
			correlation.SetSym(i, j, r)
			diagonal = false
		}
	}
	if diagonal {
		return mat.DenseCopyOf(mat.NewDiagDense(n, sd)), nil
	}

	var eigen mat.EigenSym
	if !eigen.Factorize(correlation, true) {
		return nil, ErrIndefinite
	}
	values := eigen.Values(nil)
	if values[0] < -roundoff*float64(n) {
		return nil, ErrIndefinite
	}
	var root mat.Dense
	eigen.VectorsTo(&root)
	root.Apply(func(i, j int, v float64) float64 { return sd[i] * v * math.Sqrt(max(values[j], 0)) }, &root)
	return &root, nil
}
