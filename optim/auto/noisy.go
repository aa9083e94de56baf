package auto

import (
	"slices"

	"github.com/dither-control/dither/internal/num"
)

// A descent is the state of a search under noise.
type descent struct {
	*search
	belief  *estimate     // the gradient at x, from all the batches so far
	history []observation // the batches, the latest last
	batch   float64       // how many gradients the next estimate averages
	cost    int           // the measurements that one of them takes
	quiet   float64       // the noise of the last batch that was taken at x itself
	// Straddles grow rarer while they only confirm the model.
	nextStraddle, pause int
	turn                int // counts the settled steps
}

// descendNoisily alternates estimates of the gradient with quasi-Newton steps
// until the budget ends. While the steps stand out from the noise it runs like
// BFGS. After that the batches grow and are averaged, which makes it stochastic
// approximation with a Newton gain.
func (s *search) descendNoisily() {
	if s.scarce() {
		s.searchLines()
		return
	}
	s.radius, s.model = nil, nil
	s.loudness = slices.Repeat([][2]float64{{1, 1}}, len(s.x))
	d := descent{search: s, batch: 1}
	defer d.estimateGap()
	d.rescale()
	probing := s.used // about what it costs to probe again
	for used, rescaled := -1, s.used; s.used > used && s.left() > int(d.batch)*d.cost/2; {
		used = s.used
		scheduled := rescaled == probing && s.used > s.Budget/10
		if (scheduled || d.outgrown()) && s.used > rescaled+3*probing && s.left() > max(s.Budget/2, 5*probing) {
			d.rescale()
			rescaled = s.used
		}
		if d.observe() {
			d.step()
		}
	}
}

// rescale probes the scales afresh: those at the start may not suit the optimum.
func (d *descent) rescale() {
	losses := d.repeat(d.x, num.Clamp(d.Budget/200, 4, 100))
	if d.noteNoise(losses); losses.N > 0 {
		d.level = losses.Mean()
	}
	if diagonal := d.probeScales(); d.model == nil {
		d.model = newModel(diagonal)
	} else if !d.constrained() { // a probe does not see the curvature of constraints
		d.model.rescale(diagonal)
	}
}

// outgrown reports whether a variable's curvature is far from what was probed.
func (d *descent) outgrown() bool {
	const far = 300
	for i, bend := range d.bends {
		if ratio := d.model.h.At(i, i) / bend; !d.Discrete(i) && (ratio < 1.0/far || ratio > far && !d.constrained()) {
			return true
		}
	}
	return false
}

// pairs returns the size of a comparison of two losses.
func (d *descent) pairs() int {
	share := 20
	if d.Access >= AccessComplex { // losses then say little beside the gradients
		share = 50
	}
	return max(int(d.batch)*d.cost/share, 3)
}

// fewest returns the smallest batch. Unless sigma gives the spread of a
// gradient, it has to come from the batch itself.
func (d *descent) fewest() int {
	return [...]int{AccessValues: 1, AccessCommonNoise: 2, AccessComplex: 4, AccessGradient: 4}[d.Access]
}

// sample takes a batch at x, cut to fit the budget if it is one of the last.
func (d *descent) sample(x []float64, batchesToCome int) *estimate {
	n, used := int(d.batch), d.used
	if d.cost > 0 {
		n = min(n, (d.left()-4*d.pairs())/(batchesToCome*d.cost))
	}
	n = max(n, d.fewest())
	e := d.sampleGradient(x, n)
	d.cost = (d.used - used) / n
	return e
}

// observe measures the gradient, learns curvature from it, and updates the belief.
func (d *descent) observe() bool {
	fresh := observation{site: d.x}
	if d.settled && d.turn >= d.nextStraddle {
		fresh.estimate = d.straddle()
	}
	if fresh.estimate == nil {
		if fresh.estimate = d.sample(d.x, 1); fresh.estimate == nil {
			return d.belief != nil
		}
		d.quiet = d.noise(fresh.estimate)
	}
	// If the last step was too short to learn from, the last few together may do.
	for _, earlier := range slices.Backward(d.recent()) {
		if d.learnIfClear(earlier, fresh) {
			break
		}
	}
	d.history = append(d.history[max(len(d.history)-remembered+1, 0):], fresh)
	d.believe()
	return true
}

// remembered is how many batches are kept.
const remembered = 24

// recent returns the last few of them.
func (d *descent) recent() []observation { return d.history[max(len(d.history)-4, 0):] }
