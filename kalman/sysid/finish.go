package sysid

import (
	"context"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/dither-control/dither/internal/num/stats"
	"github.com/dither-control/dither/kalman"
)

// finalSteps is the most steps of each fit to all the rows.
const finalSteps = 300

// finish fits the chosen recipe to every row, and then its noise.
func (s *search) finish(chosen *trial, logs []kalman.Data) (*model, error) {
	m := s.refit(chosen)
	tapped := m.apply(logs, true)
	if s.excerpted {
		var err error
		if m, err = extend(s.ctx, m, chosen.recipe, tapped); err != nil {
			return nil, fmt.Errorf("sysid: fitting every row: %w", err)
		}
	}
	if m.climb == nil || s.NoiseOrder > 0 {
		var err error
		if m, err = m.fitNoise(s.ctx, tapped, s.NoiseOrder); err != nil {
			return nil, fmt.Errorf("sysid: fitting the noise: %w", err)
		}
	}
	if !chosen.predictive {
		return m, nil
	}
	for log, d := range tapped {
		smoothed, err := kalman.Smooth(m.stateSpace(log), wideStart(m.a.Rows), d)
		if err != nil {
			return nil, err
		}
		copy(m.initials.Row(log), smoothed.States.Means.RawRowView(0))
	}
	return m, nil
}

// refit follows the recipe with no rows held back. That can land in a poor local
// optimum, so if it does worse than the folds' models typically do, the best of
// those is refined instead, or failing that taken as it is.
func (s *search) refit(chosen *trial) *model {
	const slack = 0.1
	steps := s.refitSteps(chosen.Order)
	whole := newFold(s.logs, func(int, int) bool { return false })
	misfit := func(m *model, err error) float64 {
		var v *verdict
		if err == nil {
			v, err = whole.judge(m, chosen.predictive)
		}
		if err != nil {
			return math.Inf(1)
		}
		return math.Log(v.training.rms()+negligible) + s.handicap(chosen.recipe, m)
	}
	misfits := make([]float64, folds)
	for k, m := range chosen.models {
		misfits[k] = misfit(m, nil)
	}
	typical := stats.Median(misfits)
	if m, err := whole.build(s.ctx, chosen.recipe, steps); misfit(m, err) <= typical+slack {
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
	if r.refinement == byLikelihood && !r.predictive {
		if err := m.normalize(logs); err != nil {
			return nil, err
		}
	}
	m.climb = nil
	return refine(ctx, m, r, logs, steps)
}

// normalize scales the states to about unit size, as the wide prior assumes.
func (m *model) normalize(logs []kalman.Data) error {
	n := m.a.Rows
	sizes, moments := make([]float64, n), m.stateMoments(logs)
	for i := range sizes {
		square := moments.At(i, i) / float64(totalRows(logs))
		if m.q != nil {
			square += m.q.At(i, i)
		}
		sizes[i] = max(math.Sqrt(square), 1e-6)
	}
	return m.rebase(mat.DenseCopyOf(mat.NewDiagDense(n, sizes)))
}

// fitNoise returns the model with the noise that is most likely, given the rest of it.
func (m *model) fitNoise(ctx context.Context, logs []kalman.Data, noiseOrder int) (*model, error) {
	if m.sections != nil {
		if err := m.normalize(logs); err != nil {
			return nil, err
		}
	}
	variances, err := m.guessNoise(logs)
	if err != nil {
		return nil, err
	}
	s := m.noiseStructure(8)
	if noiseOrder > 0 {
		if s, err = s.WithAutoregressiveNoise(noiseOrder, variances); err != nil {
			return nil, err
		}
	}
	if floats.Max(variances) < negligible*negligible {
		s.Parameters = nil // without noise, the likelihood has no maximum
	}
	fitted, err := m.climbFrom(ctx, s, logs, finalSteps)
	if err != nil {
		s.Parameters = nil
		if fitted, err = m.climbFrom(ctx, s, logs, finalSteps); err != nil {
			return nil, err
		}
	}
	fitted.initials.Columns(0, m.a.Rows).Copy(m.initials)
	return fitted, nil
}

// guessNoise gives the model a first guess at its noise, unless it has one, and
// returns the variances of the measurement noise.
func (m *model) guessNoise(logs []kalman.Data) ([]float64, error) {
	n, p := m.a.Rows, m.c.Rows
	if m.q == nil {
		residuals, err := m.residuals(logs)
		if err != nil {
			return nil, err
		}
		columns := make([]stats.Moments, p)
		for _, d := range residuals {
			addColumns(columns, d.Outputs)
		}
		m.q, m.r = mat.NewSymDense(n, nil), mat.NewSymDense(p, nil)
		for i, c := range columns {
			m.r.SetSym(i, i, max(c.Variance(), 1e-12))
		}
		// Each state's noise starts small beside the measurements', once seen through C.
		seen := max(mat.Norm(m.c.Dense(), 2), 1)
		for i := range n {
			m.q.SetSym(i, i, 0.01*m.r.Trace()/(seen*seen*float64(p)))
		}
	}
	variances := make([]float64, p)
	for i := range variances {
		variances[i] = max(m.r.At(i, i), 1e-12)
	}
	return variances, nil
}
