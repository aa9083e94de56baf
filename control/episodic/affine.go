package episodic

import (
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/dither-control/dither/approx"
	"github.com/dither-control/dither/internal/num/linalg"
)

// affineDirections returns, as columns, the changes in theta that best add a constant
// or one scaled signal to one input. It returns nil unless the law is flexible and
// has yet to be tuned.
//
// A flexible law can fit one falling run in ways that hold for no other. Kept to these
// directions it acts as a linear law does, which carries over from run to run.
func (s *session) affineDirections(theta []float64) *mat.Dense {
	const spread, pointsEach = 0.5, 20
	shape := s.Controller.Law.Shape()
	terms := 1 + shape.Signals()
	if !s.untuned || !s.flexible() || s.inputs*terms > maxFullSpace {
		return nil
	}
	// The points are scattered in all signals but the targets, which keep their own values.
	points := pointsEach * terms
	gradient, wanted := mat.NewDense(points*s.inputs, len(theta), nil), mat.NewDense(points*s.inputs, s.inputs*terms, nil)
	probe := approx.NewTunable(s.unlimited)
	scaling, y := s.Controller.Signal, make([]float64, s.outputs)
	for point := range points {
		probe.Observe(y, s.shown(s.rng.IntN(s.task.Steps)))
		x, values := probe.Signals(), []float64{1}
		for j := range x {
			if j < len(x)-s.outputs {
				x[j] = scaling.Center[j] + spread*scaling.Scale[j]*s.rng.NormFloat64()
			}
			values = append(values, (x[j]-scaling.Center[j])/scaling.Scale[j])
		}
		probe.Jacobian(gradient.RawMatrix().Data[point*s.inputs*len(theta):][:s.inputs*len(theta)], theta)
		for i, scale := range s.Controller.Input.Scale {
			floats.Scale(1/scale, gradient.RawRowView(point*s.inputs+i))
			copy(wanted.RawRowView(point*s.inputs + i)[i*terms:], values)
		}
	}

	subspace := span{tolerance: 1e-3}
	var directions [][]float64
	for j := range s.inputs * terms {
		direction := ridgeFit(gradient, mat.Col(nil, j, wanted), 1e-6, 50)
		if subspace.add(slices.Clone(direction)); len(subspace.basis) > len(directions) {
			directions = append(directions, direction)
		}
	}
	if directions == nil {
		return nil
	}
	return mat.DenseCopyOf(linalg.Dense(directions).T())
}
