package sysid

import (
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/dither-control/dither/kalman"
)

// split holds errors on the fitted and on the held-back rows.
type split struct{ training, heldBack tallies }

func newSplit(outputs int) split { return split{make(tallies, outputs), make(tallies, outputs)} }

func (s split) side(heldBack bool) tallies {
	if heldBack {
		return s.heldBack
	}
	return s.training
}

func (s split) merge(other split) {
	s.training.merge(other.training)
	s.heldBack.merge(other.heldBack)
}

// verdict holds a model's errors, and the changes of the held-back ones from one
// measured row to the next. The errors that are scored are the same, unless they are whitened.
type verdict struct {
	split
	scored  split
	changes tallies
}

func newVerdict(outputs int) *verdict {
	return &verdict{newSplit(outputs), newSplit(outputs), make(tallies, outputs)}
}

func (v *verdict) merge(other *verdict) {
	v.split.merge(other.split)
	v.scored.merge(other.scored)
	v.changes.merge(other.changes)
}

// judge runs a recipe's model over every row.
func (f *fold) judge(m *model, r recipe) (*verdict, error) {
	v := newVerdict(m.c.Rows)
	var residuals []kalman.Data
	for log, d := range m.apply(f.whole, true) {
		modelled, first, err := m.outputs(log, d, r.predictive)
		if err != nil {
			return nil, err
		}
		rows, _, p := d.Dims()
		previous := slices.Repeat([]float64{math.NaN()}, p)
		for t := first; t < rows; t++ {
			for i, y := range d.Outputs.RawRowView(t) {
				if math.IsNaN(y) {
					continue
				}
				heldBack, e := f.lacks(log, m.skip+t, i), y-modelled.At(t, i)
				v.side(heldBack)[i].add(y, modelled.At(t, i))
				if heldBack {
					v.changes[i].add(previous[i], e)
				}
				previous[i] = e
			}
		}
		if r.controlled {
			modelled.Sub(d.Outputs, modelled)
			residuals = append(residuals, kalman.Data{Outputs: modelled})
		}
	}
	if !(v.training.rms()+v.heldBack.rms() < 1e100) {
		return nil, errors.New("the model's outputs overflow")
	}
	v.scored = v.split
	if r.controlled {
		v.scored = f.whitened(residuals, m.skip, whiteningOrder)
	}
	return v, nil
}

// lacks reports whether a value is held back or missing.
func (f *fold) lacks(log, row, output int) bool {
	return math.IsNaN(f.logs[log].Outputs.At(row, output))
}

// whitened tallies errors after the filter of that order that whitens them. They begin at row skip of each log.
func (f *fold) whitened(residuals []kalman.Data, skip, order int) split {
	_, _, p := residuals[0].Dims()
	s, weights := newSplit(p), whiteningFilter(residuals, order)
	for log, d := range residuals {
		rows, _, _ := d.Dims()
		white := convolve(d.Outputs, weights, true)
		for t := range rows {
			for i, e := range white.RawRowView(t) {
				s.side(f.lacks(log, skip+t, i))[i].add(e, 0)
			}
		}
	}
	return s
}

// outputs returns the simulated or predicted outputs, and the first row at which they mean something.
func (m *model) outputs(log int, d kalman.Data, predictive bool) (*mat.Dense, int, error) {
	if !predictive {
		simulated, err := kalman.Simulate(m.stateSpace(log), d)
		return simulated, 0, err
	}
	estimates, err := kalman.Filtered(m.stateSpace(log), wideStart(m.a.Rows), d)
	if err != nil {
		return nil, 0, err
	}
	return estimates.Outputs.Means, (m.a.Rows + m.c.Rows - 1) / m.c.Rows, nil
}
