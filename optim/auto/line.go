package auto

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/dither-control/dither/internal/num"
	"github.com/dither-control/dither/internal/num/stats"
)

// A trial is a point that has been compared with x.
type trial struct {
	point  []float64
	length float64 // the multiple of the Newton step that led there
	slope  float64 // the change in the loss that the gradient alone predicts
	loss   float64
	change float64 // the measured change from x
	margin float64 // twice its standard error
}

// vertex returns the share of this step at which the parabola with its slope
// and change is least.
func (t *trial) vertex() float64 {
	if bend := t.change - t.slope; bend > 0 {
		return -t.slope / (2 * bend)
	}
	return math.Inf(1)
}

// propose returns the feasible minimiser of gᵀd + dᵀHd/(2·length), or nil.
func (s *search) propose(g []float64, length float64, pins ...pin) []float64 {
	z, multipliers := s.nearest(s.model.w, s.x, scaled(-length, times(s.model.w, g)), pins...)
	if z != nil && length <= 1 && len(pins) == 0 {
		floats.Scale(1/length, multipliers)
		s.multipliers = multipliers
	}
	return z
}

// compare measures the change in the loss from x to z: once if the search is
// exact, and otherwise in pairs under the same noise labels.
func (s *search) compare(z []float64, pairs int) trial {
	if s.exact {
		loss := s.loss(z)
		return trial{point: z, loss: loss, change: loss - s.level}
	}
	var here, changes stats.Moments
	for range pairs {
		s.freshNoise()
		there := s.loss(z)
		if !num.Finite(there) {
			return trial{point: z, change: there}
		}
		if y := s.loss(s.x); num.Finite(y) {
			here.Add(y)
			changes.Add(there - y)
		}
	}
	if here.N < 2 {
		return trial{point: z, change: math.Inf(1)}
	}
	s.noteNoise(here)
	deviation := math.Sqrt2 * s.sigma
	if s.Access > AccessValues {
		deviation = min(deviation, 1.5*changes.StdDev())
	}
	return trial{point: z, loss: here.Mean() + changes.Mean(), change: changes.Mean(), margin: 2 * deviation / math.Sqrt(float64(here.N))}
}

// noteNoise blends new repeats at x into sigma. Logarithms let it follow a noise
// that falls by orders of magnitude as the search goes on.
func (s *search) noteNoise(losses stats.Moments) {
	if losses.M2 > 0 && num.Finite(losses.M2) {
		degrees := float64(losses.N - 1)
		unbiased := losses.StdDev() * math.Exp(0.6/degrees) // removes the bias of the logarithm
		s.sigma *= math.Pow(unbiased/s.sigma, degrees/(degrees+6))
	}
}

// lineSearch looks along the path of the proposals for a point that is not
// measurably worse than x. It returns that point, or nil, and the nearest point
// that it refused.
func (s *search) lineSearch(g []float64, length float64, pairs int) (accepted *trial, refused []float64) {
	var last []float64
	for range 40 {
		z := s.propose(g, length)
		if z == nil || slices.Equal(z, last) {
			length /= 4
			continue
		}
		if s.near(z, s.x, 1e-11) {
			break
		}
		last = z
		t := s.try(g, z, length, pairs)
		if t.change < t.margin {
			return s.refine(g, t, pairs), refused
		}
		if num.Finite(t.change) {
			refused = z
		}
		length *= num.Clamp(t.vertex(), 0.1, 0.5)
	}
	return nil, refused
}

func (s *search) try(g, z []float64, length float64, pairs int) *trial {
	t := s.compare(z, pairs)
	t.length, t.slope = length, floats.Dot(g, minus(z, s.x))
	return &t
}

// refine moves an accepted step towards the vertex of its parabola, as long as
// the measurements can tell the difference.
func (s *search) refine(g []float64, best *trial, pairs int) *trial {
	for range 20 {
		share := best.vertex()
		if -best.slope < 3*best.margin || 0.75 < share && share < 1.5 {
			break
		}
		length := best.length * num.Clamp(share, 0.25, 4)
		z := s.propose(g, length)
		if z == nil || s.near(z, best.point, 1e-9) {
			break
		}
		next := s.try(g, z, length, pairs)
		if !(next.change < best.change) {
			break
		}
		if best = next; share < 4 {
			break
		}
	}
	return best
}

// near reports whether two points agree to a relative tolerance.
func (s *search) near(a, b []float64, tolerance float64) bool {
	for i := range a {
		if math.Abs(a[i]-b[i]) > tolerance*(math.Abs(b[i])+s.unit[i]) {
			return false
		}
	}
	return true
}

// learn updates the model from the gradients at two points.
func (s *search) learn(from, gradientFrom, to, gradientTo []float64, shrink float64) {
	change := minus(gradientTo, gradientFrom)
	floats.Add(change, minus(s.pull(to), s.pull(from)))
	if s.model.learn(minus(to, from), change, shrink); !s.model.sound() {
		s.model = newModel(s.bends)
	}
}
