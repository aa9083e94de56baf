package adaptive

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/dither-control/dither/internal/num/stream"
)

// A rehearsal is the way to learn when one step of hindsight misleads. It plays the record again with the present law in charge from the
// start. The plant is the linearised model, and it meets the same targets and
// the same disturbances: whatever that model did not predict of the real steps.
type rehearsal struct {
	*learner
	sensitivity *sensitivity
	// played is the record of the last rehearsal. Its steps count from the first
	// of the real record.
	played         *record
	disturbances   [][]float64 // by output and step
	random         *stream.Stream
	e              []float64
	from           []float64 // θ before a step
	mean, variance []float64
}

func newRehearsal(l *learner) *rehearsal {
	return &rehearsal{
		learner: l, sensitivity: newSensitivity(l), played: newRecord(l.problem), disturbances: matrix(l.Outputs, remembered),
		random: stream.New(0), e: vector(l.Outputs), from: vector(l.Parameters), mean: vector(l.Parameters), variance: vector(l.Parameters),
	}
}

// prepare sets the stage: the past before the first step, the targets and the
// disturbances. It returns the number of steps that can be played.
func (h *rehearsal) prepare() int {
	r := h.record
	first, steps := r.first(), r.now-r.first()
	for k := -h.history(); k <= steps; k++ {
		h.played.at(k).set(r.at(first + k))
	}
	for o, disturbances := range h.disturbances {
		for k := range steps {
			disturbances[k] = r.at(first + k + 1).y[o] - h.plant.predict(r, first+k, o)
		}
		tame(disturbances[:steps])
	}
	return steps
}

// tame clips the disturbances that are far beyond the usual. They come from wild
// stretches of the run, where a small error of the model counts for much.
func tame(disturbances []float64) {
	const passes, far = 3, 5
	for range passes {
		mean, size := floats.Sum(disturbances)/float64(len(disturbances)), 0.0
		for _, d := range disturbances {
			size += math.Abs(d-mean) / float64(len(disturbances))
		}
		for k, d := range disturbances {
			disturbances[k] = clamp(d, mean-far*size, mean+far*size)
		}
	}
}

// play rehearses so many steps, and returns the cost that the fit minimises: that
// of the steps, forgotten as the estimate forgets, and that of the prior.
func (h *rehearsal) play(steps int) float64 {
	cost := 0.0
	for k := range steps {
		now, next := h.played.at(k), h.played.at(k+1)
		h.law.recall(h.played, k)
		h.law.evaluate()
		for j := range now.u {
			now.u[j] = clamp(h.law.out[j], h.low[j], h.high[j])
		}
		copy(next.state, h.law.out[h.Inputs:])
		for o := range next.y {
			next.y[o] = h.plant.predict(h.played, k, o) + h.disturbances[o][k]
			h.e[o] = next.y[o] - now.target(o, 1)
		}
		cost = (1-h.estimate.rate)*cost + squaredNorm(h.outputWeights, h.e) + squaredNorm(h.inputWeights, now.u)
		if !(cost < 1/tiny) {
			return math.Inf(1)
		}
	}
	h.played.now = steps
	kept := math.Pow(1-h.estimate.rate, float64(steps))
	for i, theta := range h.estimate.theta {
		cost += kept * square(theta-h.prior.mean[i]) / h.prior.variance[i]
	}
	return cost
}

func squaredNorm(root [][]float64, v []float64) (sum float64) {
	for _, weights := range root {
		sum += square(floats.Dot(weights, v))
	}
	return sum
}

// fit improves the law, starting from the prior if afresh.
func (h *rehearsal) fit(afresh bool) {
	steps, iterations := h.prepare(), 3
	if afresh {
		copy(h.estimate.theta, h.prior.mean)
		iterations = 6
	}
	h.sensitivity.linearise()
	if h.sensitivity.growth > 1 {
		h.stabilise()
		iterations = 6
	}
	h.descend(steps, iterations)
}

// calm is the growth of a closed loop that is stable with a margin.
const calm = 0.97

// stabilise looks for a law under which the model is stable, by a random search
// whose stride follows its success. Gauss–Newton cannot be trusted with this: it
// would sooner cancel an unstable mode with the constant term.
func (h *rehearsal) stabilise() {
	const trials, longer, shorter = 300, 1.5, 0.93
	theta, stride := h.estimate.theta, 0.05
	best := h.sensitivity.growth
	h.random.Reseed(uint64(h.record.now))
	for trial := 0; trial < trials && best > calm; trial++ {
		copy(h.from, theta)
		for i, variance := range h.prior.variance {
			if h.prior.feedback[i] && h.prior.degree[i] == 1 {
				theta[i] += stride * math.Sqrt(variance) * h.random.NormFloat64()
			}
		}
		if h.sensitivity.linearise(); h.sensitivity.growth < best {
			best, stride = h.sensitivity.growth, stride*longer
		} else {
			copy(theta, h.from)
			stride *= shorter
		}
	}
}

// descend takes Gauss–Newton steps on the cost of a rehearsal, for as long as they help.
func (h *rehearsal) descend(steps, iterations int) {
	const worthwhile = 0.02
	cost := h.play(steps)
	for ; iterations > 0 && !math.IsInf(cost, 1); iterations-- {
		before := cost
		var whole bool
		if cost, whole = h.step(steps, cost, h.prior.mean, h.prior.variance); !whole {
			cost = h.stepFeedforward(steps)
		}
		if cost > (1-worthwhile)*before {
			return
		}
	}
}

// stepFeedforward fits all but the feedback, which the need for a stable loop or a
// curved cost has held back. With the feedback fixed, the cost is quadratic.
func (h *rehearsal) stepFeedforward(steps int) float64 {
	cost := h.play(steps)
	if !h.prior.polynomial {
		return cost
	}
	for i, feedback := range h.prior.feedback {
		h.mean[i], h.variance[i] = h.prior.mean[i], h.prior.variance[i]
		if feedback {
			h.mean[i], h.variance[i] = h.estimate.theta[i], 0
		}
	}
	cost, _ = h.step(steps, cost, h.mean, h.variance)
	return cost
}

// step takes one Gauss–Newton step from the last rehearsal, whose cost was before,
// under the given prior. It shortens the step until the cost falls and the loop is
// no less stable than it need be, and reports whether the whole step was good.
func (h *rehearsal) step(steps int, before float64, mean, variance []float64) (cost float64, whole bool) {
	const shortest = 1e-3
	s, theta := h.sensitivity, h.estimate.theta
	copy(h.from, theta)
	s.linearise()
	allowed := max(calm, s.growth*(1+1e-9))
	s.gaussNewton(h.played, steps, mean, variance)
	for length := 1.0; length > shortest; length /= 3 {
		floats.AddScaledTo(theta, h.from, length, s.step)
		if s.linearise(); s.growth <= allowed {
			if cost := h.play(steps); cost < before {
				return cost, length == 1
			}
		}
	}
	copy(theta, h.from)
	return before, false
}
