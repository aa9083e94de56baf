package auto

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/dither-control/dither/internal/num"
)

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
	if !num.Finite(length) {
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
