package optim

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/dither-control/dither/internal/num"
)

// answers turns the iterates of an SA into estimates that can be handed out:
// averaged if that was asked for, on the grid, and meeting the constraints.
type answers struct {
	space    *Space
	estimate []float64
	feasible bool // whether estimate meets the constraints
	mean     []float64
	averaged int
	point    []float64
	gradient []float64
}

func newAnswers(space *Space) *answers {
	p := len(space.Start)
	return &answers{space: space, estimate: make([]float64, p), mean: make([]float64, p), point: make([]float64, p), gradient: make([]float64, p)}
}

func (a *answers) reset(start []float64) {
	a.feasible, a.averaged = false, 0
	clear(a.mean)
	a.offer(start, false)
}

func (a *answers) offer(theta []float64, average bool) {
	if average {
		a.averaged++
		for i, t := range theta {
			a.mean[i] += (t - a.mean[i]) / float64(a.averaged)
		}
		theta = a.mean
	}
	a.space.place(a.point, theta)
	if feasible := a.space.Violation(a.point) == 0; feasible || !a.feasible {
		a.feasible = feasible
		copy(a.estimate, a.point)
	}
}

// penalize adds weight times the violation at q.X to m: to its loss, and to the
// derivatives that q asked for.
func (a *answers) penalize(m *Measurement, q *Query, weight float64) {
	violation := a.space.Violation(q.X)
	m.Loss += weight * violation
	if violation == 0 || weight == 0 || (q.Imag == nil && !q.Gradient) {
		return
	}
	a.differentiate(a.space.Violation, q.X)
	floats.Scale(weight, a.gradient)
	if q.Imag != nil {
		m.Imag += floats.Dot(a.gradient, q.Imag)
	}
	if q.Gradient {
		floats.Add(a.gradient, m.Gradient)
		m.Gradient = a.gradient
	}
}

// differentiate sets a.gradient to that of f at x.
func (a *answers) differentiate(f func([]float64) float64, x []float64) {
	copy(a.point, x)
	value := f(x)
	for i := range x {
		h := 1e-8 * (math.Abs(x[i]) + a.space.Size(i))
		a.point[i] = x[i] + h
		a.gradient[i] = (f(a.point) - value) / h
		a.point[i] = x[i]
	}
}

// flattestConstraint returns the least, over the constraints, of their steepest
// slope at x. One that is level there counts as having slope 1.
func (a *answers) flattestConstraint(x []float64) float64 {
	flattest := math.Inf(1)
	for _, constraint := range a.space.Constraints {
		a.differentiate(constraint, x)
		slope := floats.Norm(a.gradient, math.Inf(1))
		if !(slope > 1e-6) || !num.Finite(slope) {
			slope = 1
		}
		flattest = min(flattest, slope)
	}
	return flattest
}
