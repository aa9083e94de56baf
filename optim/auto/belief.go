package auto

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// An observation is a batch of gradients and the point that it stands for.
type observation struct {
	*estimate
	site []float64
}

// carried returns the gradient of o, moved to x by the model.
func (s *search) carried(o observation, x []float64) []float64 {
	g := minus(times(s.model.h, minus(x, o.site)), minus(s.pull(x), s.pull(o.site)))
	floats.Add(g, o.g)
	return g
}

// believe sets the belief to the weighted mean of the batches, each carried to x.
// A batch counts for less the noisier and older it is, and the further the model
// has to carry it, and if it disagrees with the latest by more than noise explains.
func (d *descent) believe() {
	p, latest := len(d.x), d.history[len(d.history)-1]
	e := &estimate{make([]float64, p), make([]float64, p), latest.correlation}
	total, fading, newest := 0.0, 1.0, [][]float64{d.carried(latest, d.x)}
	if n := len(d.history); d.settled && n > 1 { // one odd batch must not outvote all the rest
		newest = append(newest, d.carried(d.history[n-2], d.x))
	}
	for _, o := range slices.Backward(d.history) {
		g, noise := d.carried(o, d.x), d.noise(o.estimate)
		explained := byChance(p, 6) * (noise + d.noise(latest.estimate))
		disagreement := math.Inf(1)
		for _, other := range newest {
			disagreement = min(disagreement, energy(d.model.w, minus(g, other)))
		}
		misfit := energy(d.model.h, minus(d.x, o.site)) + max(disagreement-explained, 0)
		// A small batch may show no noise by chance, which must not make it count for ever.
		noise = max(noise, d.noise(latest.estimate)/30, tiny)
		weight := 1 / (fading*noise + misfit)
		total += weight
		share := weight / total
		for i := range g {
			e.g[i] += share * (g[i] - e.g[i])
			e.variance[i] = (1-share)*(1-share)*e.variance[i] + share*share*o.variance[i]*(1+misfit/noise)
		}
		fading *= 1.03
	}
	d.belief = e
}

// tiny stands in for a variance of zero.
const tiny = 1e-200

// estimateGap draws gradients that the belief allows, and sets the gap to twice
// the mean loss of being at x rather than where the model would then go. The discrete
// variables stay, since their moves have been tested by measurement.
func (d *descent) estimateGap() {
	const draws = 10
	var pins []pin
	for i, x := range d.x {
		if d.Discrete(i) {
			pins = append(pins, pin{i, x})
		}
	}
	d.gap = 0
	for k := 0; k < draws && d.belief != nil; k++ {
		g := make([]float64, len(d.x))
		for i := range g {
			g[i] = d.belief.g[i] + math.Sqrt(d.belief.correlation*d.belief.variance[i])*d.random.NormFloat64()
		}
		if z := d.propose(g, 1, pins...); z != nil {
			d.gap += energy(d.model.h, minus(z, d.x)) / draws
		}
	}
}
