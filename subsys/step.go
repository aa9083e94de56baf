package subsys

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// A stepper finds a step d that raises the quadratic model gᵀd − dᵀCd/2 and keeps
// θ + d within bounds. It runs preconditioned conjugate gradients; an entry that
// meets its bound is held there, and the iteration starts afresh on the others.
// Directions that C does not see, which the data cannot tell, are left alone.
type stepper struct {
	step      []float64
	scales    []float64 // the preconditioner; zero for an entry that is held
	residual  []float64 // g − C·d
	direction []float64
	product   []float64
}

func newStepper(size int) stepper {
	vector := func() []float64 { return make([]float64, size) }
	return stepper{vector(), vector(), vector(), vector(), vector()}
}

// solve sets s.step and returns the gain that the model predicts for it.
// s.scales must hold the scales of c.
func (s *stepper) solve(c *curvature, score, theta []float64, bounds []span) (gain float64) {
	const (
		damping   = 1e-12 // keeps rounding out of the directions that C does not see
		tolerance = 1e-10 // the share of the gain that may be left
	)
	clear(s.step)
	copy(s.residual, score)
	for i, b := range bounds {
		if (theta[i] <= b.low && score[i] <= 0) || (theta[i] >= b.high && score[i] >= 0) {
			s.scales[i] = 0
		}
	}
	size := s.aim(0)
	for range 50 + 5*len(theta) {
		if size <= tolerance*gain {
			break
		}
		c.times(s.product, s.direction)
		for i, scale := range s.scales {
			s.product[i] += damping * scale * s.direction[i]
		}
		bend := floats.Dot(s.direction, s.product)
		if bend <= 0 {
			break
		}
		length, blocked := s.reach(size/bend, theta, bounds)
		gain += length * (size - length*bend/2)
		floats.AddScaled(s.step, length, s.direction)
		floats.AddScaled(s.residual, -length, s.product)
		if blocked >= 0 {
			s.step[blocked] = bounds[blocked].end(s.direction[blocked]) - theta[blocked]
			s.scales[blocked], size = 0, 0
		}
		size = s.aim(size)
	}
	return gain
}

// aim sets the next direction, given the size of the previous residual, or zero
// to start afresh. It returns the size of the present residual.
func (s *stepper) aim(previous float64) (size float64) {
	for i, scale := range s.scales {
		if scale > 0 {
			size += s.residual[i] * s.residual[i] / scale
		}
	}
	if previous > 0 {
		floats.Scale(size/previous, s.direction)
	} else {
		clear(s.direction)
	}
	for i, scale := range s.scales {
		if scale > 0 {
			s.direction[i] += s.residual[i] / scale
		}
	}
	return size
}

// reach shortens a move along the direction to the first bound that it meets,
// and returns that entry, or −1 if there is none.
func (s *stepper) reach(length float64, theta []float64, bounds []span) (float64, int) {
	blocked := -1
	for i, d := range s.direction {
		if room := bounds[i].end(d) - theta[i] - s.step[i]; d != 0 && math.Abs(room) < length*math.Abs(d) {
			length, blocked = max(room/d, 0), i
		}
	}
	return length, blocked
}
