package auto

import (
	"cmp"
	"math"
	"slices"

	"github.com/dither-control/dither/internal/num"
	"github.com/dither-control/dither/internal/num/stats"
)

// A prober looks for the distance over which the second difference of the loss
// falls in a window: above the noise or rounding, but small enough to be local.
type prober struct {
	*search
	low, high       float64
	rounds, repeats int
}

// A probe is what one stencil showed. Its differences are in units of the loss.
type probe struct {
	reach         float64
	first, second float64 // absolute differences
	doubt         float64 // a second difference below this may be noise
}

// probeScales finds each variable's radius, and returns the second derivatives.
// This is what makes the search indifferent to the units of the variables.
func (s *search) probeScales() (diagonal []float64) {
	p, size := len(s.x), math.Abs(s.level)+s.sigma
	r := prober{search: s, low: 1e-9 * size, high: 0.1 * size, repeats: 1}
	if !s.exact {
		if r.repeats = num.Clamp(s.Budget/(400*p), 1, 25); s.Access > AccessValues {
			r.repeats = max(r.repeats, 3)
		}
		r.low = max(r.low, 10*s.sigma/math.Sqrt(float64(r.repeats)))
		r.high = 8 * r.low
	}
	r.rounds = num.Clamp(s.left()/(12*p*r.repeats), 2, 14)
	diagonal, radius := make([]float64, p), make([]float64, p)
	for i := range diagonal {
		guess := s.Size(i) / 10
		if s.radius != nil {
			guess = 2 * s.radius[i]
		} else if !s.exact {
			guess *= 5
		}
		best := r.find(i, guess)
		radius[i], diagonal[i] = best.reach/2, max(best.second, best.doubt)/(best.reach*best.reach)
		switch {
		case s.twoValued(i) && s.bends != nil && !s.exact: // the batches so far were taken with this one
			diagonal[i] = s.bends[i]
		case s.twoValued(i): // two values fit any curvature; this one keeps the model convex
			diagonal[i] = max(diagonal[i], 4*best.first/(best.reach*best.reach))
		case best.second < best.doubt: // straight as far as can be seen: let the slope limit the step
			diagonal[i] = max(diagonal[i], best.first/best.reach/(10*max(best.reach, s.Size(i))))
		}
	}
	if s.radius, s.probed, s.bends = radius, slices.Clone(radius), diagonal; s.unit == nil {
		s.unit = s.probed
	}
	return diagonal
}

// find widens or narrows a stencil along variable i until its second difference
// falls in the window, or the bounds or rounds allow no more.
func (r *prober) find(i int, guess float64) probe {
	best := probe{reach: guess, doubt: cmp.Or(r.low, 1)} // stands if nothing is ever seen
	lo, hi := r.Bounds(i)
	tooSmall, tooLarge := 0.0, math.Inf(1)
	for trial, round, last := guess, 0, 0.0; round < r.rounds && trial < 1e7*r.Size(i); round++ {
		points := newStencil(r.x[i], r.nodes(r.x, i, trial))
		if points.reach == 0 || points.reach == last {
			break
		}
		last = points.reach
		found := r.look(i, trial, points)
		usable := num.Finite(found.first + found.second + found.doubt)
		low := r.low
		if last > 4*r.Size(i) { // so far out, a chance sighting would do harm
			low *= 2
		}
		if usable && r.prefers(found, best, low, num.Finite(hi-lo)) {
			best = found
		}
		switch {
		case !usable:
			tooLarge, trial = trial, trial/10
			best.reach = min(best.reach, max(trial, tooSmall))
		case found.second > r.high && found.second < 3*found.doubt: // the noise grows with the distance
			return best
		case found.second > r.high:
			tooLarge, trial = trial, trial*max(math.Sqrt(r.high/found.second)/2, 0.03)
		case found.second > max(low, 3*found.doubt) || found.first > 100*r.low && trial >= r.Size(i):
			return best
		case found.second > r.low/2:
			tooSmall, trial = trial, 2*trial
		default:
			tooSmall, trial = trial, min(4+2*float64(round), 10)*trial
		}
		if trial <= tooSmall || trial >= tooLarge {
			trial = math.Sqrt(tooSmall * tooLarge)
		}
	}
	return best
}

// look measures a stencil, or one on either side if the loss exists only there.
func (r *prober) look(i int, radius float64, points stencil) probe {
	found := r.measure(i, &points)
	down, up := r.room(r.x, i)
	for _, room := range [...][2]float64{{0, up}, {down, 0}} { // the loss may exist on one side only
		if !num.Finite(found.second) && min(down, up) > 0 {
			points = newStencil(r.x[i], r.nodesWithin(r.x, i, 2*radius, room[0], room[1]))
			found = r.measure(i, &points)
		}
	}
	doubt := found.doubt
	if !r.exact && r.rounds >= 6 && found.second > r.low { // one wild measurement must not set the scale
		if again := r.measure(i, &points); again.second < found.second {
			found = again
		}
		found.doubt = max(found.doubt, doubt)
	}
	return found
}

// prefers reports whether a probe says more than the best before it. While no
// curvature shows, a wider probe does if the slope keeps growing or if bounds
// vouch for its width.
func (r *prober) prefers(found, best probe, low float64, bounded bool) bool {
	switch {
	case found.second > low:
		return true
	case best.second > r.low:
		return best.second > r.high && found.second > r.low/2
	default:
		return bounded || found.first > max(low/2, 2*best.first)
	}
}

func (r *prober) measure(i int, points *stencil) probe {
	var slopes, bends stats.Moments
	for range r.repeats {
		centre := r.level
		if !r.exact {
			if r.freshNoise(); r.Access > AccessValues {
				centre = r.loss(r.x)
			}
		}
		slope, bend := r.along(r.x, i, points, centre)
		slopes.Add(slope * points.reach)
		bends.Add(bend * points.reach * points.reach)
	}
	found := probe{points.reach, math.Abs(slopes.Mean()), math.Abs(bends.Mean()), r.low}
	if size := found.first + found.second; r.high == 0 && num.Finite(size) { // a loss of exactly zero has no size of its own
		r.low, r.high = 1e-9*size, 10*size
	}
	switch {
	case r.exact:
		found.doubt = cmp.Or(r.low, 1)
	case r.Access > AccessValues:
		found.doubt = max(bends.StdErr(), r.low/100)
	case r.repeats >= 3:
		found.doubt = max(bends.StdErr(), r.low/3)
	default:
		found.doubt = r.low / 2
	}
	return found
}
