package lqr

import (
	"gonum.org/v1/gonum/mat"

	"github.com/dither-control/dither/internal/num/linalg"
)

// maxDoublings allows a horizon of 2⁶⁰ steps.
const maxDoublings = 60

// pencil stands for the Riccati equation P = AᵀP(I + GP)⁻¹A + H.
type pencil struct {
	a    *mat.Dense
	g, h *mat.SymDense
}

// double returns P by structure-preserving doubling (Chu, Fan, Lin and Wang,
// 2004). After k rounds H is the least cost over 2ᵏ steps. With W = (I + GH)⁻¹,
//
//	A ← AWA,  G ← G + AWGAᵀ,  H ← H + AᵀHWA.
//
// It reports false if the cost grows without bound.
func (p pencil) double() (*mat.SymDense, bool) {
	n, _ := p.a.Dims()
	for range maxDoublings {
		var both mat.Dense
		both.Augment(p.a, p.g)
		solved, ok := solveGeneral(sum(linalg.Identity(n), product(p.g, p.h)), &both)
		if !ok {
			return nil, false
		}
		wa, wg := solved.Slice(0, n, 0, n), solved.Slice(0, n, n, 2*n)
		growth := product(p.a.T(), p.h, wa)
		p = pencil{
			a: product(p.a, wa),
			g: linalg.Symmetric(sum(p.g, product(p.a, wg, p.a.T()))),
			h: linalg.Symmetric(sum(p.h, growth)),
		}
		if !finite(p.h) {
			return nil, false
		}
		if settled(p.h, growth) {
			return p.h, true
		}
	}
	return nil, false
}

// settled reports whether the cost of every state has stopped growing. Each is
// judged on its own, since states may differ widely in their units.
func settled(h *mat.SymDense, growth *mat.Dense) bool {
	for i := range h.SymmetricDim() {
		if growth.At(i, i) > 1e-14*h.At(i, i) {
			return false
		}
	}
	return true
}
