package subsys

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/dither-control/dither/internal/num"
)

// An objective is the log-likelihood of a model, less the cost of a pull if one
// is set. It holds the room for its arithmetic, so it serves one goroutine.
type objective struct {
	point
	pull      pull
	eta       []float64     // the parameters of every sample, by quantity
	samples   []derivatives // by block
	score     []float64     // the gradient with respect to θ
	curvature curvature
}

// A pull draws a quantity g towards a target at a cost of weight·(g − target)²/2.
// Of all θ with the same g, the best under a pull has the highest likelihood,
// so it lies on the profile of g. A weight of zero is no pull.
type pull struct {
	quantity       int
	inverse        bool // g is one over the quantity
	target, weight float64
}

func newObjective(m *model) *objective {
	o := &objective{
		point: newPoint(m), eta: make([]float64, m.system().end),
		score: make([]float64, len(m.free)), curvature: newCurvature(len(m.free)),
	}
	for _, b := range m.blocks {
		o.samples = append(o.samples, newDerivatives(b.end-b.first))
	}
	return o
}

// logLikelihood moves to theta and returns (1.13) there. It is −∞ where the
// link leaves the range of the system's parameters.
func (o *objective) logLikelihood(theta []float64) float64 {
	o.moveTo(theta)
	sum := 0.0
	for i := range o.blocks {
		b := &o.blocks[i]
		if b.sample.isEmpty() {
			continue
		}
		for k := b.first; k < b.end; k++ {
			if q := &o.quantities[k]; q.slot >= 0 {
				o.eta[k] = theta[q.slot]
			} else if o.eta[k] = o.value(k); !q.contains(o.eta[k]) {
				return math.Inf(-1)
			}
		}
		sum += b.sample.logLikelihood(o.eta[b.first:b.end])
	}
	if !num.Finite(sum) {
		return math.Inf(-1)
	}
	return sum
}

// at moves to theta and returns the objective there.
func (o *objective) at(theta []float64) float64 {
	value := o.logLikelihood(theta)
	if o.pull.weight > 0 {
		miss := o.pulled() - o.pull.target
		value -= o.pull.weight * miss * miss / 2
	}
	if math.IsNaN(value) {
		return math.Inf(-1)
	}
	return value
}

// pulled returns the g of the pull.
func (o *objective) pulled() float64 {
	if o.pull.inverse {
		return 1 / o.value(o.pull.quantity)
	}
	return o.value(o.pull.quantity)
}

// derive sets the score (1.17) and the curvature at the latest point, where the
// objective must be finite. If expected is set, the curvature is the Fisher
// information (1.39). Otherwise it is the working one, for a search.
func (o *objective) derive(expected bool) {
	system := o.system()
	if (o.link != nil && !system.sample.isEmpty()) || (o.pull.weight > 0 && o.pull.quantity >= system.first) {
		o.differentiate()
	}
	clear(o.score)
	o.curvature.reset()
	for i := range o.blocks {
		if b := &o.blocks[i]; !b.sample.isEmpty() {
			d := &o.samples[i]
			b.sample.derive(d, o.eta[b.first:b.end])
			weights := d.working
			if expected {
				weights = d.expected
			}
			o.addBlock(b, d, weights)
		} else if b.weighted && !expected {
			// Nothing holds the total of these weights, so a search must not find it free to move.
			floats.AddConst(0.1, o.curvature.diagonal[b.from:b.to])
		}
	}
	if o.pull.weight > 0 {
		g, slope := o.pulled(), o.curvature.addTerm(o.pull.weight, 0, len(o.score))
		o.gradient(slope, o.pull.quantity)
		if o.pull.inverse {
			floats.Scale(-g*g, slope)
		}
		floats.AddScaled(o.score, o.pull.weight*(o.pull.target-g), slope)
	}
}

// addBlock carries the derivatives of a sample from its η over to θ.
func (o *objective) addBlock(b *block, d *derivatives, weights []float64) {
	from := b.from
	if b == o.system() && o.link != nil {
		from = 0
	}
	for j, weight := range weights {
		k := b.first + j
		o.addSlope(o.score, 0, k, d.score[j])
		switch slot := o.quantities[k].slot; {
		case d.basis != nil:
			vector := o.curvature.addTerm(weight, from, b.to)
			for entry, x := range d.basis[j] {
				o.addSlope(vector, from, b.first+entry, x)
			}
		case slot == linkedSlot:
			o.addSlope(o.curvature.addTerm(weight, from, b.to), from, k, 1)
		case slot != knownSlot:
			o.curvature.diagonal[slot] += weight
		}
	}
}

// addSlope adds factor·∂ηₖ/∂θ to dst, which starts at entry from of θ.
func (o *objective) addSlope(dst []float64, from, k int, factor float64) {
	switch slot := o.quantities[k].slot; {
	case slot == linkedSlot && factor != 0:
		floats.AddScaled(dst, factor, o.jacobian[k-o.system().first])
	case slot >= 0:
		dst[slot-from] += factor
	}
}
