package linalg

import (
	"errors"
	"math"
	"math/cmplx"

	"gonum.org/v1/gonum/mat"

	"github.com/dither-control/dither/internal/num"
)

// Product returns the product of the factors in a new matrix.
func Product(factors ...mat.Matrix) *mat.Dense {
	var p mat.Dense
	p.Product(factors...)
	return &p
}

// Eigenvalues returns those of a, or nil if they cannot be found.
func Eigenvalues(a mat.Matrix) []complex128 {
	var eigen mat.Eigen
	if !num.Finite(mat.Sum(a)) || !eigen.Factorize(a, mat.EigenNone) {
		return nil
	}
	return eigen.Values(nil)
}

// SpectralRadius returns the size of the largest eigenvalue of a, or +Inf if that
// cannot be found.
func SpectralRadius(a mat.Matrix) (largest float64) {
	values := Eigenvalues(a)
	if values == nil {
		return math.Inf(1)
	}
	for _, value := range values {
		largest = max(largest, cmplx.Abs(value))
	}
	return largest
}

// Singular reports whether the error of one of gonum's solvers means that there is no
// solution. A large condition number does not, since badly matched units give one.
func Singular(err error) bool {
	condition, ok := errors.AsType[mat.Condition](err)
	return err != nil && (!ok || math.IsInf(float64(condition), 0))
}
