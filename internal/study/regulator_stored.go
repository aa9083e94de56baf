package study

import (
	"gonum.org/v1/gonum/mat"

	"github.com/dither-control/dither/approx"
	"github.com/dither-control/dither/control"
	"github.com/dither-control/dither/internal/config"
	"github.com/dither-control/dither/internal/lqg"
	"github.com/dither-control/dither/internal/num/linalg"
)

// steadyFeedforward returns the matrix that takes (target, 1) to InputOffset + f, for
// a target that holds for ever. That map is affine, so the plans for a zero target
// and for each unit target give its columns.
func (s *Study) steadyFeedforward(d design, plan func(*design, *Study) error) (*mat.Dense, error) {
	_, inputs, outputs := d.model.Dims()
	held := Study{Task: s.Task}
	held.Task.Steps, held.Task.Targets = 1, make([]control.Target, outputs)
	steady, offset := mat.NewDense(inputs, outputs+1, nil), linalg.OrZeros(d.model.InputOffset, inputs)
	for unit := range outputs + 1 {
		for j := range outputs {
			if held.Task.Targets[j] = control.Constant(0); j == unit {
				held.Task.Targets[j] = control.Constant(1)
			}
		}
		if err := plan(&d, &held); err != nil {
			return nil, err
		}
		steady.SetCol(unit, d.feedforward)
	}
	for i := range inputs {
		row := steady.RawRowView(i)
		for j := range outputs {
			row[j] -= row[outputs]
		}
		row[outputs] += offset[i]
	}
	return steady, nil
}

// law returns r as a control law. It gives the same inputs while the targets are
// constant, but cannot see a change in them coming.
func (r *regulator) law() *lqg.Law {
	states, _, _ := r.model.Dims()
	gain := linalg.Identity(states) // the outputs are the state
	if r.filter != nil {
		gain = r.filter.FilterGain()
	}
	return &lqg.Law{Estimator: lqg.Estimator(r.model, gain), Feedforward: r.steady}
}

func readLQG(t *config.Table, p *Plant) func() approx.Law {
	inputs, outputs := len(p.Inputs), len(p.Outputs)
	t.Require("estimator", "feedforward")
	law := &lqg.Law{Estimator: t.Matrix("estimator", config.AnySize, config.AnySize), Feedforward: t.Matrix("feedforward", inputs, outputs+1)}
	if law.Estimator == nil {
		t.Failf("estimator", "needs a row for each state")
		return nil
	}
	states, columns := law.Estimator.Dims()
	if want := outputs + inputs + states + 2; columns != want {
		t.Failf("estimator", "is %d×%d, but must be %d×%d", states, columns, states, want)
	}
	checkSize(t, "estimator", states, "states")
	return func() approx.Law { return law }
}

func writeLQG(r *config.Record, law approx.Law) bool {
	regulator, ok := law.(*lqg.Law)
	if ok {
		r.Set("estimator", regulator.Estimator).Set("feedforward", regulator.Feedforward)
	}
	return ok
}
