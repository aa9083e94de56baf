package approx

import (
	"fmt"

	"github.com/dither-control/dither/scalar"
)

// A Polynomial law makes each input a polynomial in the signals. Its terms are
// ordered by degree and then by signal: 1, x₁, …, xₙ, x₁², x₁x₂, …, xₙ², and so
// on. θ holds the coefficients of the first input, then those of the second.
type Polynomial struct {
	shape     Shape
	degree    int
	monomials []monomial // all terms but the constant

	phi        []float64
	phiComplex []complex128
}

// A monomial is an earlier term times one signal.
type monomial struct{ parent, signal int }

// NewPolynomial returns the polynomial law with all terms up to degree. It fills
// in the shape's Parameters, and panics if degree is negative or the shape has states.
func NewPolynomial(shape Shape, degree int) *Polynomial {
	if degree < 0 || shape.States != 0 {
		panic(fmt.Sprintf("approx: polynomial of degree %d with %d states", degree, shape.States))
	}
	// Extending each term only by signals from its own last one onwards gives
	// every product once.
	terms := []monomial{{}}
	for start, d := 0, 0; d < degree; d++ {
		end := len(terms)
		for parent := start; parent < end; parent++ {
			for signal := terms[parent].signal; signal < shape.Signals(); signal++ {
				terms = append(terms, monomial{parent, signal})
			}
		}
		start = end
	}
	shape.Parameters = shape.Inputs * len(terms)
	return &Polynomial{
		shape: shape, degree: degree, monomials: terms[1:],
		phi: make([]float64, len(terms)), phiComplex: make([]complex128, len(terms)),
	}
}

// Shape implements [Law].
func (p *Polynomial) Shape() Shape { return p.shape }

// Degree returns the highest degree of a term.
func (p *Polynomial) Degree() int { return p.degree }

// Factors returns the signals whose product is the given term; none for the constant.
func (p *Polynomial) Factors(term int) []int {
	if term == 0 {
		return nil
	}
	m := p.monomials[term-1]
	return append(p.Factors(m.parent), m.signal)
}

// Act implements [Law].
func (p *Polynomial) Act(dst, theta, x []float64) { actPolynomial(p.monomials, p.phi, dst, theta, x) }

// ActComplex implements [ComplexLaw].
func (p *Polynomial) ActComplex(dst, theta, x []complex128) {
	actPolynomial(p.monomials, p.phiComplex, dst, theta, x)
}

// Features implements [Basis].
func (p *Polynomial) Features(dst, x []float64) { expand(p.monomials, dst, x) }

func actPolynomial[T scalar.Number](monomials []monomial, phi, u, theta, x []T) {
	expand(monomials, phi, x)
	for i := range u {
		u[i] = dot(phi, theta[i*len(phi):])
	}
}

func expand[T scalar.Number](monomials []monomial, phi, x []T) {
	phi[0] = 1
	for j, m := range monomials {
		phi[j+1] = phi[m.parent] * x[m.signal]
	}
}

// dot returns aᵀb, over the length of a.
func dot[T scalar.Number](a, b []T) T {
	b = b[:len(a)]
	var sum T
	for i, v := range a {
		sum += v * b[i]
	}
	return sum
}
