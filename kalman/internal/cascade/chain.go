package cascade

import (
	"context"
	"math"
	"math/rand/v2"
)

// chain walks among the models by the rule of Metropolis and Hastings.
type chain struct {
	model
	evidence      *evidence
	logLikelihood float64
	rng           *rand.Rand
}

// newChain starts from one lag in each path, and noise that could explain the whole output.
func newChain(p prior, r record, y []float64, rng *rand.Rand) *chain {
	m := model{level: 0.8, noise: noise{white: 0.9, colours: [2]section{randomSection(rng), randomSection(rng)}}}
	for range r.inputs {
		m.paths = append(m.paths, path{sections: []section{{time: 0.4, size: 0.8}}})
	}
	e := newEvidence(p, r, y, m)
	return &chain{model: m, evidence: e, logLikelihood: e.logLikelihood(m), rng: rng}
}

// step tries one move, with the likelihood raised to the given power.
func (c *chain) step(power float64) {
	m, changed, odds := c.evidence.move(c.model, c.rng)
	if odds == 0 {
		return
	}
	logLikelihood := c.evidence.try(m, changed)
	accepted := c.rng.Float64() < odds*math.Exp(power*(logLikelihood-c.logLikelihood))
	if c.evidence.settle(accepted); accepted {
		c.model, c.logLikelihood = m, logLikelihood
	}
}

// run returns draws from the later steps, and their mean log-likelihood. The first steps
// anneal: the data count at first as a few rows, and then as more and more.
func (c *chain) run(ctx context.Context, steps int) (draws []draw, merit float64) {
	const annealing, warming, wanted, fewRows = 0.3, 0.4, 60, 10
	stride, faintest := max(int((1-warming)*float64(steps))/wanted, 1), fewRows/max(c.evidence.measured, fewRows)
	for i := 1; i <= steps && ctx.Err() == nil; i++ {
		progress := float64(i) / float64(steps)
		c.step(dial(min(progress/annealing, 1)).between(faintest, 1))
		if progress > warming && i%stride == 0 {
			draws = append(draws, draw{c.paths, c.evidence.weights(c.model)})
			merit += c.logLikelihood
		}
	}
	return draws, merit / float64(len(draws))
}
