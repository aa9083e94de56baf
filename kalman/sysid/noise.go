package sysid

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/dither-control/dither/internal/num/linalg"
	"github.com/dither-control/dither/internal/num/stats"
	"github.com/dither-control/dither/kalman"
)

// withNoise returns the final model with its noise. The logs have its own inputs.
//
// A fit leaves its own errors without a mean, and all but empty at some frequencies.
// Noise that is fitted to them can rule those out, and its filter then rings on new
// rows, inside bands that are far too narrow. Held-back errors seldom have such holes.
func (s *search) withNoise(m *model, chosen *trial, logs []kalman.Data) (*model, error) {
	ownErrors := s.usesOwnErrors(chosen)
	if ownErrors && m.climb != nil && s.NoiseOrder == 0 {
		return m, nil
	}
	if m.sections != nil {
		if err := m.normalize(logs); err != nil {
			return nil, err
		}
	}
	if ownErrors {
		return m.fitNoise(s.ctx, logs, logs, s.NoiseOrder, finalSteps)
	}
	errs, err := s.heldBackErrors(chosen)
	if err != nil {
		return nil, err
	}
	errs = s.shares(errs, chosen.models[0].skip, m.b.Cols)
	m.q = nil // a climb cannot leave a singular guess

	const briefly = 10 // steps: enough to size the noise, and too few to cut holes in it
	steps := finalSteps
	if s.sparse {
		// Lone values cannot tell the sensor's noise from the plant's, and a long climb drops the former.
		steps = briefly
	}
	fitted, err := m.fitNoise(s.ctx, logs, errs, s.NoiseOrder, steps)
	if err == nil && steps > briefly && fitted.rings(logs) {
		fitted, err = m.fitNoise(s.ctx, logs, errs, s.NoiseOrder, briefly)
	}
	if err == nil && s.NoiseOrder == 0 {
		fitted.climb = cmp.Or(m.climb, fitted.climb) // that of every matrix tells more
	}
	return fitted, err
}

// usesOwnErrors reports whether held-back errors cannot stand for the noise. A predictor's
// simulation errors mean nothing, and an excerpt's miss most rows.
func (s *search) usesOwnErrors(chosen *trial) bool { return chosen.predictive || s.excerpted }

// heldBackErrors returns each row's simulation error in the fold whose share it is.
func (s *search) heldBackErrors(chosen *trial) ([]kalman.Data, error) {
	var all []kalman.Data
	for k, m := range chosen.models {
		errs, err := m.residuals(m.apply(s.logs, true))
		if err != nil {
			return nil, err
		}
		if k == 0 {
			all = errs
		}
		for log, d := range errs {
			rows, _, _ := d.Dims()
			for t := range rows {
				if s.blocks.sharer(m.skip+t, m.skip+rows) == k {
					all[log].Outputs.SetRow(t, d.Outputs.RawRowView(t))
				}
			}
		}
	}
	return all, nil
}

// shares parts errors that begin at row skip into a log for each fold, since they jump
// from one fold's model to the next. Those logs have so many inputs, all zero.
func (s *search) shares(errs []kalman.Data, skip, inputs int) (all []kalman.Data) {
	// Empty rows before a share let the wide prior fade. More of them only cost time.
	const runIn = 100
	for k := range folds {
		for _, d := range errs {
			rows, _, p := d.Dims()
			share := kalman.Data{Inputs: mat.NewDense(rows, inputs, nil), Outputs: mat.DenseCopyOf(d.Outputs)}
			first, end, empty := rows, 0, slices.Repeat([]float64{math.NaN()}, p)
			for t := range rows {
				if s.blocks.sharer(skip+t, skip+rows) == k {
					first, end = min(first, t), t+1
				} else {
					share.Outputs.SetRow(t, empty)
				}
			}
			if first < end {
				all = append(all, share.Slice(max(first-runIn, 0), end))
			}
		}
	}
	return all
}

// fitNoise returns the model with the noise under which the evidence is most likely.
// The logs, which have the model's own inputs, give the first guess.
func (m *model) fitNoise(ctx context.Context, logs, evidence []kalman.Data, noiseOrder, steps int) (*model, error) {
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
	fitted, err := m.climbFrom(ctx, s, evidence, steps)
	if err != nil {
		s.Parameters = nil
		if fitted, err = m.climbFrom(ctx, s, evidence, steps); err != nil {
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

// rings reports whether the model's filter takes most of a log to forget an error.
// A long climb of the likelihood can end there, with the noise's zeros piled up on the
// unit circle. The logs have the model's own inputs.
func (m *model) rings(logs []kalman.Data) bool {
	const forgotten = 6 // e-foldings
	longest := slices.MaxFunc(logs, func(a, b kalman.Data) int { return a.Outputs.RawMatrix().Rows - b.Outputs.RawMatrix().Rows })
	rows, _, _ := longest.Dims()
	estimates, err := kalman.Filtered(m.stateSpace(0), wideStart(m.a.Rows), longest)
	if err != nil || rows < 2 {
		return true
	}
	// Errors follow A − A·K·C, where Kᵀ = F⁻¹·C·P at the last row.
	a, c := m.a.Dense(), m.c.Dense()
	var p, cp, gain, loop mat.Dense
	p.Product(a, estimates.States.Covariances[rows-2], a.T())
	p.Add(&p, m.q)
	cp.Mul(c, &p)
	if gain.Solve(estimates.Outputs.Covariances[rows-1], &cp) != nil {
		return true
	}
	loop.Product(a, gain.T(), c)
	loop.Sub(a, &loop)
	return linalg.SpectralRadius(&loop) > math.Exp(-forgotten/float64(rows))
}
