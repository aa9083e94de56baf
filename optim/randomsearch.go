package optim

import (
	"fmt"
	"math"
	"slices"

	"github.com/dither-control/dither/internal/num"
	"github.com/dither-control/dither/internal/num/stream"
)

// RandomSearchConfig describes a localised random search.
type RandomSearchConfig struct {
	// Spread holds the standard deviations of a move. The default is a fifth of
	// each variable's [Space.Size], and at least half a discrete step.
	Spread []float64
	// Batch is how many measurements are averaged at each point; 0 means 1.
	Batch int
	// Threshold is the margin by which a candidate has to win.
	Threshold float64
	Seed      uint64
}

// RandomSearch is localised random search (Spall, algorithm B). It adds a normal
// move to the estimate, drawing again until the constraints are met, and keeps the
// result if its measured loss is lower than the one stored for the estimate. Under
// noise it stalls on a lucky measurement; Batch puts that off.
type RandomSearch struct {
	turn
	config              RandomSearchConfig
	space               Space
	random              *stream.Stream
	estimate, candidate []float64
	loss, sum           float64 // the estimate's mean loss; the candidate's total so far
	told                int
}

// NewRandomSearch returns a search from space.Start.
func NewRandomSearch(space Space, config RandomSearchConfig) (*RandomSearch, error) {
	space, err := space.Checked()
	if err != nil {
		return nil, err
	}
	if config.Batch < 0 || !(config.Threshold >= 0) {
		return nil, fmt.Errorf("optim: random search has batch %d and threshold %g; neither can be negative", config.Batch, config.Threshold)
	}
	if config.Spread, err = space.spreadOr(config.Spread, 0.2); err != nil {
		return nil, err
	}
	config.Batch = max(config.Batch, 1)
	return &RandomSearch{
		config: config, space: space, random: stream.New(config.Seed),
		estimate: slices.Clone(space.Start), candidate: slices.Clone(space.Start), loss: math.Inf(1),
	}, nil
}

// Ask returns a query for the candidate. The first candidate is the start.
func (r *RandomSearch) Ask() Query {
	r.open = true
	return Query{X: r.candidate, Noise: uint64(r.told)}
}

// Tell answers the last Ask, and judges the candidate once its batch is full.
func (r *RandomSearch) Tell(m Measurement) {
	r.answer()
	r.sum += m.Loss
	if r.told++; r.told%r.config.Batch != 0 {
		return
	}
	loss := r.sum / float64(r.config.Batch)
	if num.Finite(loss) && loss < r.loss-r.config.Threshold && r.space.Violation(r.candidate) == 0 {
		copy(r.estimate, r.candidate)
		r.loss = loss
	}
	r.sum = 0
	r.space.drawFeasible(r.candidate, func() {
		for i, x := range r.estimate {
			r.candidate[i] = x + r.config.Spread[i]*r.random.NormFloat64()
		}
	})
}

// Estimate returns the last candidate that was kept.
func (r *RandomSearch) Estimate() []float64 { return r.estimate }
