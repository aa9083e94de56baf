package subsys

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/dither-control/dither/internal/num"
)

// Profile returns the profile-likelihood interval for quantity k, at a level
// such as 0.95: the values that it takes over all θ with
//
//	2·(L(θ̂) − L(θ)) ≤ z²,
//
// where z is the normal quantile of the level. It is the most reliable of the
// three kinds for small samples, and needs no repair when a part never failed.
func (f *Fit) Profile(k int, level float64) (Interval, error) {
	z, estimate := critical(level), f.estimates[k]
	switch {
	case math.IsNaN(estimate.Value):
		return noInterval, nil
	case estimate.Known:
		return Interval{estimate.Value, estimate.Value}, nil
	}
	key := profileKey{k, level}
	if known, ok := f.profiles.Load(key); ok {
		return known.(Interval), nil
	}
	found, err := newWalk(f, k, z).fromEveryPeak()
	if err != nil {
		return noInterval, fmt.Errorf("subsys: the profile of %s: %w", f.model.label(k), err)
	}
	f.profiles.Store(key, found)
	return found, nil
}

type profileKey struct {
	quantity int
	level    float64
}

// fromEveryPeak returns the interval that holds the walks from all the peaks high enough to count.
func (w *walk) fromEveryPeak() (Interval, error) {
	found := Interval{math.Inf(1), math.Inf(-1)}
	for _, top := range w.fit.peaks {
		origin := w.visit(top.theta)
		if origin.root >= w.z || (found.Low <= origin.g && origin.g <= found.High) {
			continue
		}
		found = found.holding(w.span.clamp(origin.g))
		for _, direction := range []float64{-1, 1} {
			end, err := w.toEnd(top.theta, direction)
			if err != nil {
				return noInterval, err
			}
			found = found.holding(w.span.clamp(end))
		}
	}
	switch estimate := w.fit.estimates[w.pull.quantity].Value; {
	case math.IsInf(estimate, 1):
		return Interval{1 / found.High, estimate}, nil
	case math.IsInf(estimate, -1):
		return Interval{estimate, 1 / found.Low}, nil
	}
	return found, nil
}

// stiffness is the weight of a pull, in units of the profile's own curvature.
// It must beat any stretch where the profile bends the wrong way.
const stiffness = 10

// A walk follows the profile of one quantity g by pulling it to ever better targets.
type walk struct {
	*search
	fit   *Fit
	z     float64
	span  span    // of g
	scale float64 // a rough standard error of g
}

// A station is a point on the profile.
type station struct {
	g     float64
	root  float64 // √(2·(L(θ̂) − L)), which is close to linear in g
	slope float64 // −dL/dg
}

// newWalk follows quantity k, or its inverse if its estimate is infinite, as is
// the mean life of a part that never failed.
func newWalk(f *Fit, k int, z float64) *walk {
	w := &walk{search: newSearch(f.model), fit: f, z: z, span: f.model.quantities[k].span, scale: f.information.errors[k]}
	w.withDerived = k >= f.model.system().end
	w.pull = pull{quantity: k, inverse: math.IsInf(f.estimates[k].Value, 0)}
	center := f.information.values[k]
	if w.pull.inverse {
		w.span, w.scale, center = anyNumber, w.scale/(center*center), 1/center
	}
	if w.scale <= 1e-13*math.Abs(center) || !num.Finite(w.scale) { // g is at a turning point
		w.scale = 1e-2 * max(math.Abs(center), 1e-8)
	}
	return w
}

func (w *walk) visit(theta []float64) station {
	fall := w.fit.LogLikelihood() - w.logLikelihood(theta)
	g := w.pulled()
	return station{g: g, root: math.Sqrt(2 * max(fall, 0)), slope: w.pull.weight * (w.pull.target - g)}
}

// pullTo moves theta to the station that a target leads to.
func (w *walk) pullTo(theta []float64, target float64) (station, error) {
	w.pull.target, w.pull.weight = target, stiffness/(w.scale*w.scale)
	_, err := w.climb(theta, roughGain)
	return w.visit(theta), err
}

// targetOf returns the target that leads to a station.
func (w *walk) targetOf(s station) float64 { return s.g + s.slope*w.scale*w.scale/stiffness }

// predict returns the station at which root = z, by Newton's method from s.
func (w *walk) predict(s station) station {
	return station{g: s.g + (w.z-s.root)*s.root/s.slope, root: w.z, slope: s.slope * w.z / s.root}
}

func (w *walk) hasArrived(s station) bool { return math.Abs(s.root-w.z) < 1e-3*w.z }

// toEnd walks from a peak in a direction, to where root = z or g can go no further.
func (w *walk) toEnd(top []float64, direction float64) (float64, error) {
	const (
		mostStations = 60
		growth       = 4    // of the target's distance, from one station to the next
		still        = 1e-6 // a move of fewer standard errors is none,
		hard         = 64   // if the target is this many times too far
		far          = 1e9  // a move of more is endless
	)
	w.pull.weight = 0
	inside := w.visit(top)
	origin, scale := inside.g, w.scale
	defer func() { w.scale = scale }()
	theta, edge := w.offEdge(top), w.span.end(direction)
	distance := w.z * scale * (1 + 1.0/stiffness)
	for i := range mostStations {
		if direction*(edge-inside.g) <= 0 || math.Abs(inside.g-origin) > far*scale {
			return edge, nil
		}
		next, err := w.pullTo(theta, origin+direction*distance)
		switch {
		case math.Abs(next.g-inside.g) < still*scale && distance > hard*w.z*scale:
			return next.g, nil
		case err != nil:
			return 0, err
		case w.hasArrived(next):
			return w.predict(next).g, nil
		case next.root > w.z:
			return w.narrow(theta, inside, next)
		}
		w.scale = max(scale, math.Abs(next.g-origin)/w.z)
		distance = growth * math.Abs(w.targetOf(next)-origin)
		if newton := direction * (w.targetOf(w.predict(next)) - origin); newton > 0 && (i == 0 || w.z-next.root < (w.z-inside.root)/2) {
			distance = min(distance, newton)
		} else if next.root < 0.1*w.z { // it may be balanced on a turning point of g
			theta = w.offEdge(top)
		}
		inside = next
	}
	return 0, errStalled
}

// narrow finds the end between two stations, by Newton's method on the target,
// or by bisection where that would leave the bracket or gains too little.
func (w *walk) narrow(theta []float64, inside, outside station) (float64, error) {
	const mostStations = 60
	a, b := w.targetOf(inside), w.targetOf(outside)
	latest, miss := outside, math.Inf(1)
	for range mostStations {
		target := w.targetOf(w.predict(latest))
		if between := (target-a)*(b-target) > 0; !between || math.Abs(latest.root-w.z) > miss/2 {
			target = (a + b) / 2
		}
		miss = math.Abs(latest.root - w.z)
		var err error
		switch latest, err = w.pullTo(theta, target); {
		case err != nil:
			return 0, err
		case w.hasArrived(latest):
			return w.predict(latest).g, nil
		case latest.root < w.z:
			a = target
		default:
			b, outside = target, latest
		}
		if math.Abs(b-a) < 1e-6*w.scale {
			break
		}
	}
	// The profile jumps across z, or rounding hides it. Err on the wide side.
	return outside.g, nil
}

// offEdge returns a start near a peak at which g has a slope. It has none at a
// turning point, nor where redundant parts are all on the edge of their range.
func (w *walk) offEdge(top []float64) []float64 {
	const nudge = 0.01 // standard errors
	theta, rng := slices.Clone(top), rand.New(rand.NewPCG(1, 2))
	for i, bounds := range w.bounds {
		if bounds.onEdge(theta[i]) {
			theta[i] = w.fit.inner[i]
		}
		if scale := w.fit.information.scales[i]; scale > 0 {
			theta[i] = bounds.clamp(theta[i] + nudge*(2*rng.Float64()-1)/scale)
		}
	}
	if !num.Finite(w.logLikelihood(theta)) {
		copy(theta, top)
	}
	return theta
}
