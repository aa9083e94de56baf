package lqr

import (
	"errors"
	"fmt"

	"gonum.org/v1/gonum/lapack"
	lapackgonum "gonum.org/v1/gonum/lapack/gonum"
	"gonum.org/v1/gonum/mat"

	"github.com/dither-control/dither/internal/num/linalg"
)

var errSingularLyapunov = errors.New("the Lyapunov equation has no unique solution: " +
	"A has a pole on the stability boundary, or two that mirror each other in it")

// DiscreteLyapunov solves AᵀXA − X + Q = 0. For a stable A, xᵀXx is the sum of
// xᵀQx along x⁺ = Ax. Pass Aᵀ for the steady covariance under noise of covariance Q.
func DiscreteLyapunov(a mat.Matrix, q mat.Symmetric) (*mat.SymDense, error) {
	return lyapunov(a, q, discreteTime{})
}

// ContinuousLyapunov solves AᵀX + XA + Q = 0. For a stable A, xᵀXx is the
// integral of xᵀQx along dx/dt = Ax.
func ContinuousLyapunov(a mat.Matrix, q mat.Symmetric) (*mat.SymDense, error) {
	return lyapunov(a, q, continuousTime{})
}

// lyapunov is the method of Bartels and Stewart. With the Schur form A = UTUᵀ
// and X = UYUᵀ, both equations become
//
//	TᵀYS + YE + UᵀQU = 0,
//
// where S and E are upper quasi-triangular like T, so that Y follows by
// substitution, one block at a time.
func lyapunov(a mat.Matrix, q mat.Symmetric, time timeBase) (*mat.SymDense, error) {
	n, _ := a.Dims()
	if err := errors.Join(checkMatrix("A", a, n, n), checkMatrix("Q", q, n, n)); err != nil {
		return nil, fmt.Errorf("lqr: %w", err)
	}
	t, u, ok := schur(a)
	if !ok {
		return nil, errors.New("lqr: the eigenvalues of A could not be found")
	}
	s, e := time.lyapunovFactors(t)
	c := product(u.T(), q, u)
	y := mat.NewDense(n, n, nil)
	all, blocks := span{0, n}, diagonalBlocks(t)
	for _, j := range blocks {
		// The blocks of Y that are not yet known are zero, and so drop out of these products.
		known := sum(block(c, all, j), sum(product(t.T(), y, block(s, all, j)), product(y, block(e, all, j))))
		for _, i := range blocks {
			rest := sum(block(known, i, span{0, j.size()}), product(block(t, all, i).T(), block(y, all, j), block(s, j, j)))
			if !solveBlock(block(y, i, j), block(t, i, i), block(s, j, j), block(e, j, j), rest) {
				return nil, fmt.Errorf("lqr: %w", errSingularLyapunov)
			}
		}
	}
	return linalg.Symmetric(product(u, y, u.T())), nil
}

// solveBlock solves TᵀYS + YE + C = 0 for a Y of at most 2×2, as the linear
// system (Tᵀ⊗Sᵀ + I⊗Eᵀ)y = −c in the entries of Y by rows.
func solveBlock(y, t, s, e, c *mat.Dense) bool {
	rows, columns := y.Dims()
	var first, second mat.Dense
	first.Kronecker(t.T(), s.T())
	second.Kronecker(linalg.Identity(rows), e.T())
	system := sum(&first, &second)
	if norm(system) <= 1e-15*norm(&second) {
		return false
	}
	entries, ok := solveGeneral(system, mat.NewDense(rows*columns, 1, c.RawMatrix().Data))
	if ok {
		y.Scale(-1, mat.NewDense(rows, columns, entries.RawMatrix().Data))
	}
	return ok
}

// schur returns the real Schur form A = UTUᵀ.
func schur(a mat.Matrix) (t, u *mat.Dense, ok bool) {
	var impl lapackgonum.Implementation
	n, _ := a.Dims()
	t, u = mat.DenseCopyOf(a), mat.NewDense(n, n, nil)
	tData, uData := t.RawMatrix().Data, u.RawMatrix().Data
	tau, work := make([]float64, n-1), make([]float64, 64*n)
	impl.Dgehrd(n, 0, n-1, tData, n, tau, work, len(work))
	u.Copy(t)
	impl.Dorghr(n, 0, n-1, uData, n, tau, work, len(work))
	for i := 2; i < n; i++ {
		clear(t.RawRowView(i)[:i-1])
	}
	unconverged := impl.Dhseqr(lapack.EigenvaluesAndSchur, lapack.SchurOrig, n, 0, n-1, tData, n,
		make([]float64, n), make([]float64, n), uData, n, work, len(work))
	return t, u, unconverged == 0
}

// span is the half-open range of a block's rows or columns.
type span struct{ from, to int }

func (s span) size() int { return s.to - s.from }

// diagonalBlocks lists the 1×1 and 2×2 blocks of a quasi-triangular matrix.
func diagonalBlocks(t *mat.Dense) []span {
	n, _ := t.Dims()
	var blocks []span
	for from := 0; from < n; {
		to := from + 1
		if to < n && t.At(to, from) != 0 {
			to++
		}
		blocks = append(blocks, span{from, to})
		from = to
	}
	return blocks
}

// block returns a view of part of a.
func block(a *mat.Dense, rows, columns span) *mat.Dense {
	return a.Slice(rows.from, rows.to, columns.from, columns.to).(*mat.Dense)
}
