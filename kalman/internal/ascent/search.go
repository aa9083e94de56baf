package ascent

import (
	"math"
	"slices"

	"github.com/dither-control/dither/optim"
)

// search is the M-step by model reference adaptive search (the DiGARSM
// dissertation, Algorithm 11). The first distribution is centred on the
// present point and is several standard errors wide. The best point seen is
// returned, so the expected log-likelihood cannot fall.
func (c *climber) search(from []float64) ([]float64, error) {
	const iterations, samplesEach, width = 12, 20, 3
	step, information := c.problem.MStep(), c.problem.Information()
	movable := slices.DeleteFunc(step.Movable(), func(k int) bool { return information.At(k, k) <= 0 })
	if len(movable) == 0 {
		return from, nil
	}
	start, spread := make([]float64, len(movable)), make([]float64, len(movable))
	for i, k := range movable {
		start[i], spread[i] = from[k], width/math.Sqrt(information.At(k, k))
	}
	samples := 100 + samplesEach*len(movable)
	mras, err := optim.NewMRAS(optim.Space{Start: start}, optim.MRASConfig{
		Spread: spread, Samples: samples, Memory: 0.5, Seed: c.seeds.Uint64(),
	})
	if err != nil {
		return nil, err
	}
	best, highest, point := slices.Clone(from), step.Expected(from), slices.Clone(from)
	for range iterations * samples {
		for i, x := range mras.Ask().X {
			point[movable[i]] = x
		}
		value := step.Expected(point)
		if value > highest {
			highest = value
			copy(best, point)
		}
		mras.Tell(optim.Measurement{Loss: -value})
	}
	return best, nil
}
