package subsys

import (
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// A curvature is a symmetric matrix held as a diagonal plus terms of rank one.
// That is the form of the information (1.39): the parts give the diagonal, and
// the system a few terms, so a product takes time in proportion to the parts.
type curvature struct {
	diagonal []float64
	terms    []term
}

// A term is weight·v·vᵀ, where v is vector from entry from on, and zero elsewhere.
type term struct {
	weight float64
	from   int
	vector []float64
}

func newCurvature(size int) curvature { return curvature{diagonal: make([]float64, size)} }

func (c *curvature) reset() {
	clear(c.diagonal)
	c.terms = c.terms[:0]
}

// addTerm adds a term over entries from to to, and returns its vector of zeros
// to be filled. It reuses the memory of the terms before a reset.
func (c *curvature) addTerm(weight float64, from, to int) []float64 {
	c.terms = slices.Grow(c.terms, 1)[:len(c.terms)+1]
	t := &c.terms[len(c.terms)-1]
	t.weight, t.from, t.vector = weight, from, slices.Grow(t.vector[:0], to-from)[:to-from]
	clear(t.vector)
	return t.vector
}

// times sets dst to C·x.
func (c *curvature) times(dst, x []float64) {
	floats.MulTo(dst, c.diagonal, x)
	for _, t := range c.terms {
		to := t.from + len(t.vector)
		floats.AddScaled(dst[t.from:to], t.weight*floats.Dot(t.vector, x[t.from:to]), t.vector)
	}
}

// scales sets dst to a diagonal that is close to C but for a few terms.
func (c *curvature) scales(dst []float64) {
	copy(dst, c.diagonal)
	for _, t := range c.terms {
		for j, v := range t.vector {
			if c.diagonal[t.from+j] == 0 {
				dst[t.from+j] += t.weight * v * v
			}
		}
	}
}

// correct applies the BFGS update, after which C·step = change. It skips a pair
// that would cost C its definiteness. product is room for a vector.
func (c *curvature) correct(step, change, product []float64) {
	c.times(product, step)
	assumed, seen := floats.Dot(step, product), floats.Dot(step, change)
	if assumed > 0 && seen > 1e-6*assumed {
		copy(c.addTerm(-1/assumed, 0, len(step)), product)
		copy(c.addTerm(1/seen, 0, len(step)), change)
	}
}

// dense returns C as a matrix. Its size must not be zero.
func (c *curvature) dense() *mat.SymDense {
	m := mat.NewSymDense(len(c.diagonal), nil)
	for i, d := range c.diagonal {
		m.SetSym(i, i, d)
	}
	for _, t := range c.terms {
		for i, a := range t.vector {
			for j, b := range t.vector[:i+1] {
				m.SetSym(t.from+i, t.from+j, m.At(t.from+i, t.from+j)+t.weight*a*b)
			}
		}
	}
	return m
}
