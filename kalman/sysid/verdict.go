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
	logs := m.apply(f.whole, true)
	var whitened []kalman.Data
	if r.controlled {
		var err error
		if whitened, err = m.whitenedResiduals(logs); err != nil {
			return nil, err
		}
	}
	for log, d := range logs {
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
				heldBack, e := math.IsNaN(f.logs[log].Outputs.At(m.skip+t, i)), y-modelled.At(t, i)
				v.side(heldBack)[i].add(y, modelled.At(t, i))
				if heldBack {
					v.changes[i].add(previous[i], e)
				}
				if previous[i] = e; r.controlled {
					e = whitened[log].Outputs.At(t, i)
				}
				v.scored.side(heldBack)[i].add(e, 0)
			}
		}
	}
	if !(v.training.rms()+v.heldBack.rms() < 1e100) {
		return nil, errors.New("the model's outputs overflow")
	}
	return v, nil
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
