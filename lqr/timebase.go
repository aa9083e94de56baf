package lqr

import (
	"math"
	"math/cmplx"

	"gonum.org/v1/gonum/mat"

	"github.com/dither-control/dither/internal/num/linalg"
)

// timeBase holds all that differs between discrete and continuous time.
type timeBase interface {
	// gain returns the K that is best against the cost-to-go xᵀPx.
	gain(p Problem, riccati mat.Matrix) (k *mat.Dense, ok bool)
	// residual returns the Riccati equation's left side and its relative size.
	residual(p Problem, riccati, k mat.Matrix) (left *mat.SymDense, relative float64)
	// lyapunovFactors returns S and E that write the Lyapunov operator as TᵀYS + YE.
	lyapunovFactors(t *mat.Dense) (s, e *mat.Dense)
	// softened returns the input weight, made positive definite if it need not be so.
	softened(p Problem) *mat.SymDense
	// pencil turns A, G = BR⁻¹Bᵀ and H = Q into the start of the doubling iteration.
	pencil(start pencil) (pencil, bool)
	// margin is the distance of a pole from the stability boundary: positive inside.
	margin(pole complex128) float64
	// rate is the size against which a margin is small, for a plant with these poles.
	rate(poles []complex128) float64
}

type discreteTime struct{}

func (discreteTime) gain(p Problem, riccati mat.Matrix) (*mat.Dense, bool) {
	bp := product(p.B.T(), riccati)
	return solveDefinite(linalg.Symmetric(sum(p.R, product(bp, p.B))), sum(product(bp, p.A), p.N.T()))
}

// residual uses the closed-loop form FᵀPF − P + Q_K with F = A − BK, in which
// rounding errors in K count only to second order.
func (discreteTime) residual(p Problem, riccati, k mat.Matrix) (*mat.SymDense, float64) {
	f := p.closedLoop(k)
	left := linalg.Symmetric(sum(difference(product(f.T(), riccati, f), riccati), p.closedLoopWeight(k)))
	return left, relative(left, riccati, p.Q, product(p.A.T(), riccati, p.A))
}

func (discreteTime) lyapunovFactors(t *mat.Dense) (s, e *mat.Dense) {
	n, _ := t.Dims()
	return t, scaled(-1, linalg.Identity(n))
}

func (discreteTime) softened(p Problem) *mat.SymDense {
	return soften(p.R, sum(p.R, product(p.B.T(), p.Q, p.B)))
}

func (discreteTime) pencil(start pencil) (pencil, bool) { return start, true }

func (discreteTime) margin(pole complex128) float64 { return 1 - cmplx.Abs(pole) }

func (discreteTime) rate([]complex128) float64 { return 1 }

type continuousTime struct{}

func (continuousTime) gain(p Problem, riccati mat.Matrix) (*mat.Dense, bool) {
	return solveDefinite(p.R, sum(product(p.B.T(), riccati), p.N.T()))
}

// residual uses the closed-loop form FᵀP + PF + Q_K with F = A − BK.
func (continuousTime) residual(p Problem, riccati, k mat.Matrix) (*mat.SymDense, float64) {
	pf := product(riccati, p.closedLoop(k))
	left := linalg.Symmetric(sum(sum(pf, pf.T()), p.closedLoopWeight(k)))
	return left, relative(left, product(riccati, p.A), p.Q, product(k.T(), p.R, k))
}

func (continuousTime) lyapunovFactors(t *mat.Dense) (s, e *mat.Dense) {
	n, _ := t.Dims()
	return linalg.Identity(n), t
}

func (continuousTime) softened(p Problem) *mat.SymDense { return p.R }

// pencil applies the Cayley transform (s + γ)/(s − γ), which maps the left half
// plane onto the unit disc (Chu, Fan and Lin, 2005). With Aγ = A − γI and
// W = Aγᵀ + H·Aγ⁻¹G, doubling starts from
//
//	I + 2γW⁻ᵀ,  2γAγ⁻¹GW⁻¹,  2γW⁻¹H·Aγ⁻¹.
//
// γ lies beyond the poles of A, so that Aγ can be inverted.
func (c continuousTime) pencil(start pencil) (pencil, bool) {
	n, _ := start.a.Dims()
	gamma := 2*c.rate(linalg.Eigenvalues(start.a)) + math.Sqrt(math.Abs(mat.Trace(product(start.g, start.h))))
	if gamma == 0 {
		gamma = 1
	}
	shifted := difference(start.a, scaled(gamma, linalg.Identity(n)))
	shiftedInverse, ok := solveGeneral(shifted, linalg.Identity(n))
	if !ok {
		return pencil{}, false
	}
	w, ok := solveGeneral(sum(shifted.T(), product(start.h, shiftedInverse, start.g)), scaled(2*gamma, linalg.Identity(n)))
	if !ok {
		return pencil{}, false
	}
	return pencil{
		a: sum(linalg.Identity(n), w.T()),
		g: linalg.Symmetric(product(shiftedInverse, start.g, w)),
		h: linalg.Symmetric(product(w, start.h, shiftedInverse)),
	}, true
}

func (continuousTime) margin(pole complex128) float64 { return -real(pole) }

func (continuousTime) rate(poles []complex128) float64 {
	var fastest float64
	for _, pole := range poles {
		fastest = max(fastest, cmplx.Abs(pole))
	}
	return fastest
}

// relative returns the norm of left over that of the largest term.
func relative(left mat.Matrix, terms ...mat.Matrix) float64 {
	var largest float64
	for _, term := range terms {
		largest = max(largest, norm(term))
	}
	if largest == 0 {
		return norm(left)
	}
	return norm(left) / largest
}
