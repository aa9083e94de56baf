package sysid

import (
	"context"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/dither-control/dither/internal/num/stats"
	"github.com/dither-control/dither/kalman"
)

// finalSteps is the most steps of each fit to all the rows.
const finalSteps = 300

// finish fits the chosen recipe to every row. It returns that model, and the same with its noise.
func (s *search) finish(chosen *trial, logs []kalman.Data) (plain, final *model, err error) {
	plain = s.refit(chosen)
	tapped := plain.apply(logs, true)
	if s.excerpted {
		if plain, err = extend(s.ctx, plain, chosen.recipe, tapped); err != nil {
			return nil, nil, fmt.Errorf("sysid: fitting every row: %w", err)
		}
	}
	if final, err = s.withNoise(plain, chosen, tapped); err != nil {
		return nil, nil, fmt.Errorf("sysid: fitting the noise: %w", err)
	}
	if !chosen.predictive {
		return plain, final, nil
	}
	for log, d := range tapped {
		smoothed, err := kalman.Smooth(final.stateSpace(log), wideStart(final.a.Rows), d)
		if err != nil {
			return nil, nil, err
		}
		copy(final.initials.Row(log), smoothed.States.Means.RawRowView(0))
	}
	return plain, final, nil
}

// refit follows the recipe with no rows held back. That can land in a poor local
// optimum, so if it does worse than the folds' models typically do, the best of
// those is refined instead, or failing that taken as it is.
func (s *search) refit(chosen *trial) *model {
	const slack = 0.1
	if chosen.average != nil {
		return s.whole.built[chosen.recipe] // a mean is not meant to fit best
	}
	steps := s.refitSteps(chosen.Order)
	misfit := func(m *model, err error) float64 {
		var v *verdict
		if err == nil {
			v, err = s.whole.judge(m, chosen.recipe)
		}
		if err != nil {
			return math.Inf(1)
		}
		return math.Log(v.scored.training.rms()+negligible) + s.handicap(chosen.recipe, m)
	}
	misfits := make([]float64, folds)
	for k, m := range chosen.models {
		misfits[k] = misfit(m, nil)
	}
	typical := stats.Median(misfits)
	if chosen.refinement == byLikelihood {
		delete(s.whole.built, chosen.recipe) // the vote's climb was a short one
	}
	m, err := s.whole.build(s.ctx, chosen.recipe, steps)
	if err == nil && chosen.predictive && chosen.refinement == byLikelihood && m.rings(m.apply(s.logs, true)) {
		// The folds' shorter climb is the one that held-back rows have vouched for.
		delete(s.whole.built, chosen.recipe)
		m, err = s.whole.build(s.ctx, chosen.recipe, trialSteps)
	}
	if misfit(m, err) <= typical+slack {
		return m
	}
	best := chosen.models[floats.MinIdx(misfits)].clone()
	best.climb = nil // it was over other rows
	if chosen.refinement != unrefined && (chosen.refinement != byLikelihood || best.q != nil) {
		if m, err := refine(s.ctx, best.clone(), chosen.recipe, best.apply(s.logs, true), steps); misfit(m, err) <= typical+slack {
			return m
		}
	}
	return best
}

// refitSteps is fewer for a large model, whose steps are slow. If the plant is not
// quite linear, its likelihood creeps up for hundreds of them.
func (s *search) refitSteps(order int) int {
	const budget = 30 * workBudget
	return min(max(budget/s.work(order), finalSteps/3), finalSteps)
}

// extend carries a model of an excerpt over to all the rows.
func extend(ctx context.Context, m *model, r recipe, logs []kalman.Data) (*model, error) {
	const steps = 30
	if m.q == nil && r.refinement == byLikelihood || r.refinement == unrefined && !r.predictive {
		r.refinement = byWhitened
	}
	if r.refinement == byWhitened && sparse(logs) {
		r.refinement = bySimulation
	}
	if r.refinement == byLikelihood && !r.predictive {
		if err := m.normalize(logs); err != nil {
			return nil, err
		}
	}
	m.climb = nil
	return refine(ctx, m, r, logs, steps)
}
