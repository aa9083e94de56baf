package lqr

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/dither-control/dither/internal/num/linalg"
)

// unreachedMode is an unstable mode that no input reaches.
type unreachedMode struct{ pole complex128 }

func (e unreachedMode) Error() string {
	return fmt.Sprintf("%v: no input reaches its mode at %s", ErrNotStabilizable, formatPole(e.pole))
}

func (unreachedMode) Unwrap() error { return ErrNotStabilizable }

// whyUnstable explains why no stabilising gain was found.
func whyUnstable(p Problem, time timeBase) error {
	open := poles(p.A, time)
	for _, pole := range open {
		if time.margin(pole) <= 1e-7*time.rate(open) && !reachable(p, pole) {
			return unreachedMode{pole}
		}
	}
	return errIllConditioned
}

// reachable is the Popov–Belevitch–Hautus test: the inputs reach the mode λ if
// [A − λI, B] has full row rank. A complex matrix X + iY has the singular values
// of the real matrix [X −Y; Y X].
func reachable(p Problem, pole complex128) bool {
	n, m := p.B.Dims()
	size := math.Max(norm(p.A), math.SmallestNonzeroFloat64)
	var x, top, bottom, embedded mat.Dense
	x.Augment(difference(p.A, scaled(real(pole), linalg.Identity(n))), p.B)
	for j := range m {
		if length := norm(p.B.ColView(j)); length > 0 {
			column := block(&x, span{0, n}, span{n + j, n + j + 1})
			column.Scale(size/length, column)
		}
	}
	y := mat.NewDense(n, n+m, nil)
	y.Copy(scaled(-imag(pole), linalg.Identity(n)))
	top.Augment(&x, scaled(-1, y))
	bottom.Augment(y, &x)
	embedded.Stack(&top, &bottom)
	var svd mat.SVD
	return !svd.Factorize(&embedded, mat.SVDNone) || svd.Values(nil)[2*n-1] > 1e-7*size
}

func formatPole(pole complex128) string {
	if imag(pole) == 0 {
		return fmt.Sprintf("%.4g", real(pole))
	}
	return fmt.Sprintf("%.4g ± %.4gi", real(pole), math.Abs(imag(pole)))
}
