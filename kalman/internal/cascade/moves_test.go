package cascade

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/dither-control/dither/internal/num/stats"
)

// With no data the posterior is the prior. A move whose odds were wrong would lead away from it.
func TestTheMovesKeepThePrior(t *testing.T) {
	const batches, steps = 40, 10_000
	p, rng := prior{longestDelay: 6}, rand.New(rand.NewPCG(1, 1))
	var total, sections float64
	for n := 1.0; n <= mostSections; n++ {
		total, sections = total+math.Pow(sectionOdds, n), sections+n*math.Pow(sectionOdds, n)
	}
	square := func(d dial) float64 { return float64(d * d) }
	features := []struct {
		name string
		mean float64
		of   func(model) float64
	}{
		{"sections", sections / total, func(m model) float64 { return float64(len(m.paths[0].sections)) }},
		{"delay", 3, func(m model) float64 { return float64(m.paths[0].delay) }},
		{"time", 1.0 / 3, func(m model) float64 { return square(m.paths[0].sections[0].time) }},
		{"size", 1.0 / 3, func(m model) float64 { return square(m.paths[0].sections[0].size) }},
		{"colour", 1.0 / 3, func(m model) float64 { return square(m.noise.colours[1].shape) }},
		{"level", 1.0 / 3, func(m model) float64 { return square(m.level) }},
	}
	m, means := model{paths: []path{{sections: make([]section, 1)}}}, make([]stats.Moments, len(features))
	for range batches {
		batch := make([]stats.Moments, len(features))
		for range steps {
			if next, _, odds := p.move(m, rng); rng.Float64() < odds {
				m = next
			}
			for k, f := range features {
				batch[k].Add(f.of(m))
			}
		}
		for k := range features {
			means[k].Add(batch[k].Mean())
		}
	}
	for k, f := range features {
		assert.InDelta(t, f.mean, means[k].Mean(), 4*means[k].StdErr(), f.name)
	}
}
