package optim

import (
	"math"

	"gonum.org/v1/gonum/floats"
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
	if violation == 0 || (q.Imag == nil && !q.Gradient) {
		return
	}
	copy(a.point, q.X)
	for i, x := range q.X {
		h := 1e-8 * (math.Abs(x) + a.space.Size(i))
		a.point[i] = x + h
		a.gradient[i] = weight * (a.space.Violation(a.point) - violation) / h
		a.point[i] = x
	}
	if q.Imag != nil {
		m.Imag += floats.Dot(a.gradient, q.Imag)
	}
	if q.Gradient {
		floats.Add(a.gradient, m.Gradient)
		m.Gradient = a.gradient
	}
}
