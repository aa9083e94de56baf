package auto

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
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
	probing := s.used
	for used, rescaled := -1, s.used; s.used > used && s.left() > int(d.batch)*d.cost/2; {
		used = s.used
		due := rescaled == probing && s.used > max(s.Budget/10, 4*probing) || s.used > rescaled+3*probing && d.outgrown()
		if due && s.left() > max(s.Budget/2, 5*probing) {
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
	losses := d.repeat(d.x, clamp(d.Budget/200, 4, 100))
	if d.noteNoise(losses); losses.N > 0 {
		d.level = losses.Mean()
	}
	if diagonal := d.probeScales(); d.model == nil {
		d.model = newModel(diagonal)
	} else if floats.Sum(d.multipliers) == 0 { // a probe does not see the curvature of constraints
		d.model.rescale(diagonal)
	}
}

// outgrown reports whether a variable's curvature is far from what was probed.
func (d *descent) outgrown() bool {
	for i, bend := range d.bends {
		if ratio := d.model.h.At(i, i) / bend; !d.Discrete(i) && (ratio > 300 && floats.Sum(d.multipliers) == 0 || ratio < 1.0/300) {
			return true
		}
	}
	return false
}

// pairs returns the size of a comparison of two losses.
func (d *descent) pairs() int {
	share := 20
	if d.Access >= Complex { // losses then say little beside the gradients
		share = 50
	}
	return max(int(d.batch)*d.cost/share, 3)
}

// fewest returns the smallest batch. Unless sigma gives the spread of a
// gradient, it has to come from the batch itself.
func (d *descent) fewest() int {
	return [...]int{Values: 1, CommonNoise: 2, Complex: 4, Gradient: 4}[d.Access]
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

// learnIfClear updates the model if the change in the gradient between two
// points, expected or measured, stands out from the noise.
func (d *descent) learnIfClear(a, b observation) bool {
	noise, expected := d.noise(a.estimate)+d.noise(b.estimate), energy(d.model.h, minus(b.site, a.site))
	if !(expected > 4*noise || energy(d.model.w, minus(b.g, a.g)) > 8*noise) {
		return false
	}
	// Only the share of the surprise that is not noise is believed.
	believed := d.carried(a, b.site)
	surprise := minus(b.g, believed)
	signal := max(expected/4, energy(d.model.w, surprise)-noise)
	share := signal / (signal + noise)
	// In a curved valley the gradient may turn without growing along the step,
	// which BFGS would take for a huge curvature across it.
	step := minus(b.site, a.site)
	for range 5 {
		change := floats.AddScaledTo(make([]float64, len(step)), times(d.model.h, step), share, surprise)
		if met := max(floats.Dot(step, change), expected/5); energy(d.model.w, change) < 6*met*max(met/expected, 1) {
			break
		}
		share /= 2
	}
	floats.AddScaled(believed, share, surprise)
	d.learn(a.site, a.g, b.site, believed, 1)
	return true
}

// straddle takes two batches on either side of x, far enough apart to give the
// curvature along the line that the search is on. Their mean is the gradient at x.
func (d *descent) straddle() *estimate {
	move := minus(d.x, d.recent()[0].site)
	if len(d.neighbours()) > 0 && d.random.IntN(2) == 0 { // the part of the step that the grids held back
		move = times(d.model.w, d.belief.g)
	}
	for i := range move {
		if d.twoValued(i) { // it has no curvature to find
			move[i] = 0
		}
	}
	length := min(math.Sqrt(25*d.quiet/energy(d.model.h, move)), d.longest(move))
	if !finite(length) {
		return nil
	}
	var sides [2]observation
	for k := range sides {
		sides[k].site = d.at(d.x, scaled(length*float64(1-2*k), move))
		if sides[k].estimate = d.sample(sides[k].site, 2-k); sides[k].estimate == nil {
			return nil
		}
	}
	noise := d.noise(sides[0].estimate) + d.noise(sides[1].estimate)
	if d.pause++; energy(d.model.w, minus(sides[1].g, d.carried(sides[0], sides[1].site))) > 3*noise {
		d.pause = 1
	}
	d.nextStraddle = d.turn + 1 + d.pause
	d.learnIfClear(sides[0], sides[1])
	mean := &estimate{d.carried(sides[0], d.x), make([]float64, len(d.x)), sides[0].correlation}
	for i, g := range d.carried(sides[1], d.x) {
		mean.g[i], mean.variance[i] = (mean.g[i]+g)/2, (sides[0].variance[i]+sides[1].variance[i])/4
	}
	return mean
}

// longest returns the multiple of move that reaches the radii.
// A discrete variable may always move by one step.
func (d *descent) longest(move []float64) float64 {
	length := math.Inf(1)
	for i, m := range move {
		reach := d.radius[i]
		if down, up := d.room(d.x, i); d.central(d.x, i) {
			reach = min(reach, down/2, up/2) // leaves room for central differences
		}
		if d.Discrete(i) {
			reach = max(reach, d.Step[i])
		}
		length = min(length, reach/math.Abs(m))
	}
	return length
}

// step moves x, and sizes the next batch by how clearly the step stood out.
func (d *descent) step() {
	from, noise := d.x, d.noise(d.belief)
	signal, length := d.plan()
	if step, _ := d.lineSearch(d.belief.g, length, d.pairs()); step != nil {
		d.moveTo(step.point, step.loss)
		signal = max(signal*step.length/length, energy(d.model.h, minus(d.x, from)))
	} else {
		signal = 0
	}
	d.believe()
	if d.settled = signal <= 2*noise; d.settled {
		d.turn++
		if d.venture() {
			d.settled = false
			d.believe()
		}
	}
	if d.settled {
		d.batch *= 1.3
	} else if signal > 30*noise {
		d.batch /= 2
	}
	affordable := float64(d.Budget) / float64(max(d.cost, 1))
	d.batch = max(clamp(d.batch, affordable/400, affordable/20), float64(d.fewest()))
}

// plan returns the energy of the Newton step, and the share of it to try. A step
// whose gain would be lost in the noise of a comparison cannot be checked, and so
// stays within the radii.
func (d *descent) plan() (signal, length float64) {
	z := d.propose(d.belief.g, 1)
	if z == nil {
		return 0, 1
	}
	move := minus(z, d.x)
	signal = energy(d.model.h, move)
	if signal-d.noise(d.belief) > 6*d.sigma/math.Sqrt(float64(d.pairs())) {
		return signal, 1
	}
	return signal, min(1, d.longest(move))
}

// venture tries moves that the model would not make, in case it is too cautious:
// further along the recent path, and to other points of the grids. It takes only
// a move that is clearly better, and reports whether it did.
func (d *descent) venture() (moved bool) {
	take := func(z []float64) bool {
		if z == nil || slices.Equal(z, d.x) {
			return false
		}
		t := d.compare(z, d.pairs())
		if t.change < -1.25*t.margin {
			d.moveTo(z, t.loss)
			moved = true
		}
		return t.change < -1.25*t.margin
	}
	for anchor := d.recent()[0].site; ; {
		if z, _ := d.nearest(d.model.w, d.x, minus(d.x, anchor)); !take(z) {
			break
		}
	}
	if pins := d.neighbours(); len(pins) > 0 && !moved && !take(d.propose(d.belief.g, math.Pow(30, d.random.Float64()))) {
		take(d.propose(d.belief.g, 1, pins[d.turn%len(pins)]))
	}
	return moved
}
