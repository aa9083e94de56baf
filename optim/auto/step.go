package auto

import (
	"math"
	"slices"

	"github.com/dither-control/dither/internal/num"
)

// A batch grows by this factor after each step that is lost in the noise, and
// costs between these shares of the budget.
const (
	batchGrowth   = 1.3
	smallestBatch = 1.0 / 400
	largestBatch  = 1.0 / 20
)

// longest returns the multiple of move that reaches the radii.
// A discrete variable may always move by one step.
func (d *descent) longest(move []float64) float64 {
	length := math.Inf(1)
	for i, m := range move {
		reach := d.radius[i]
		if down, up := d.room(d.x, i); d.central(d.x, i) {
			reach = min(reach, down/4, up/4) // leaves room for central differences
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
	if d.settled = signal <= byChance(len(d.x), 2)*noise; d.settled {
		d.turn++
		if d.venture() {
			d.settled = false
			d.believe()
		}
	}
	if d.settled {
		d.batch *= batchGrowth
	} else if signal > 30*noise {
		d.batch /= 2
	}
	affordable := float64(d.Budget) / float64(max(d.cost, 1))
	d.batch = max(num.Clamp(d.batch, smallestBatch*affordable, largestBatch*affordable), float64(d.fewest()))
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
		if !(t.change < -1.25*t.margin) {
			return false
		}
		d.moveTo(z, t.loss)
		moved = true
		return true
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
