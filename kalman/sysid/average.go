package sysid

import (
	"context"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/mat"

	"github.com/dither-control/dither/kalman"
	"github.com/dither-control/dither/kalman/internal/cascade"
)

// A recipe's model is one best fit, and its noise shares the plant's poles. Package cascade
// gives a mean over many simple models, with a noise of their own. Where disturbances are large
// the two err in different ways, so this file takes the model halfway between them.

// averaging says how to average a recipe's model with cascades, and make one model of the two.
type averaging struct {
	partner       recipe
	chains, steps int
	imitation
}

// tryAverage returns the winner averaged with cascades, or as it is where that does not suit.
func (s *search) tryAverage(winner *trial) *trial {
	const (
		chains    = 4
		disturbed = 0.05 // an error, as a share of the outputs' spread
		faithful  = 0.07 // as a share of the winner's error, to which it adds a quarter of a percent
		// The winner's held-back error is the least of many, so it is flattering.
		// The average is given up only if the cascades cannot describe the plant.
		farWorse = 1.25
	)
	steps := s.chainSteps()
	if !s.chosenBySimulation() || s.stepTest || s.excerpted || winner.lags > 0 || winner.timing.rested || winner.level < disturbed || steps == 0 {
		return winner
	}
	plan := averaging{winner.recipe, chains, steps, imitation{s.orders(winner.timing), faithful * winner.level}}
	m, err := s.whole.average(s.ctx, plan)
	if err != nil {
		return winner
	}
	// The folds share as many chains between them, and keep to the order found.
	plan.chains, plan.orders, plan.tolerance = chains/folds, []int{m.a.Rows}, math.Inf(1)
	r := recipe{timing: winner.timing, order: m.a.Rows, average: &plan}
	s.whole.built[r] = m
	if math.IsInf(s.try(r), 1) {
		return winner
	}
	if average := s.trials[len(s.trials)-1]; average.level < farWorse*winner.level {
		return average
	}
	return winner
}

// chainSteps returns as many as a few seconds allow, or 0 if those are too few to be of use.
func (s *search) chainSteps() int {
	const fewest, most, budget, mostLogs = 300, 1500, 15_000_000, 8
	steps := budget / (totalRows(s.logs) * s.outputs * (s.inputs + 1) * (s.inputs + 1))
	if steps < fewest || len(s.logs) > mostLogs {
		return 0
	}
	return min(steps, most)
}

// average returns one model that behaves like the mean of the partner's and the cascades'.
func (f *fold) average(ctx context.Context, plan averaging) (*model, error) {
	partner, err := f.build(ctx, plan.partner, trialSteps)
	if err != nil {
		return nil, err
	}
	// From here on, the partner's taps are the inputs.
	logs, direct := partner.apply(f.logs, false), delayed(make([]int, len(partner.taps)))
	direct.feedthrough = partner.feedthrough
	targets := probed(logs)
	for log, d := range direct.apply(targets, true) {
		if targets[log].Outputs, err = kalman.Simulate(partner.stateSpace(log), d); err != nil {
			return nil, err
		}
	}
	for i := range partner.c.Rows {
		mean, err := cascade.Fit(ctx, logs, i, cascade.Options{Feedthrough: partner.feedthrough, Chains: plan.chains, Steps: plan.steps})
		if err != nil {
			return nil, err
		}
		for log, y := range mean.Simulate(targets) {
			for t, v := range y {
				targets[log].Outputs.Set(t, i, (targets[log].Outputs.At(t, i)+v)/2)
			}
		}
	}
	m, err := plan.imitate(ctx, targets, &direct)
	if err != nil {
		return nil, err
	}
	m.timing = partner.timing
	return m, nil
}

// probed returns the logs played twice, the second time with white noise added to the inputs.
// Models that agree on those also agree beyond a log's end, and at frequencies that it lacks.
func probed(logs []kalman.Data) []kalman.Data {
	const size = 0.3
	rng, probes := rand.New(rand.NewPCG(1, 1)), make([]kalman.Data, len(logs))
	for log, d := range logs {
		var noisy mat.Dense
		noisy.Apply(func(_, _ int, u float64) float64 { return u + size*rng.NormFloat64() }, d.Inputs)
		probes[log] = kalman.Data{Inputs: new(mat.Dense), Outputs: new(mat.Dense)}
		probes[log].Inputs.Stack(d.Inputs, &noisy)
		probes[log].Outputs.Stack(d.Outputs, d.Outputs)
	}
	return probes
}
