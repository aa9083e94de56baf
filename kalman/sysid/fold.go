package sysid

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/mat"

	"github.com/dither-control/dither/kalman"
	"github.com/dither-control/dither/kalman/subspace"
)

// recipe says how to get a model from logs.
type recipe struct {
	// lags, if positive, starts from lags of that order, with at most longestDelay
	// rows of dead time. Otherwise the start is a subspace model.
	lags, longestDelay int

	method  subspace.Method
	horizon int
	timing  *timing
	order   int

	refinement refinement
	// members, if set, makes the model a blend of theirs.
	members *[]recipe
	// predictive leaves the model as the fit made it, stable or not, and judges
	// it one step ahead.
	predictive bool
}

func (r recipe) String() string {
	if r.members != nil {
		return fmt.Sprintf("blend of %d", len(*r.members))
	}
	name := [...]string{subspace.CVA: "cva", subspace.MOESP: "moesp", subspace.ARX: "arx"}[r.method]
	if r.lags > 0 {
		name = [...]string{1: "one lag a path", 2: "two lags a path"}[r.lags]
	}
	return strings.TrimSuffix(fmt.Sprintf("%s, %s", name, r.refinement), ", ")
}

// fold is the logs with some rows held back, by making their outputs missing.
// Their inputs stay, so a model can run through them.
type fold struct {
	whole, logs    []kalman.Data
	components     components
	decompositions map[recipe]*subspace.Decomposition
	built          map[recipe]*model // shared, so not to be changed
}

func newFold(whole []kalman.Data, heldBack func(row, rows int) bool) *fold {
	f := &fold{whole: whole, decompositions: map[recipe]*subspace.Decomposition{}, built: map[recipe]*model{}}
	for _, d := range whole {
		rows, _, _ := d.Dims()
		var outputs mat.Dense
		outputs.Apply(func(row, _ int, y float64) float64 {
			if heldBack(row, rows) {
				return math.NaN()
			}
			return y
		}, d.Outputs)
		f.logs = append(f.logs, kalman.Data{Inputs: d.Inputs, Outputs: &outputs})
	}
	f.components = newComponents(f.logs)
	return f
}

// start returns the subspace model that a recipe starts from.
func (f *fold) start(r recipe) (*model, error) {
	key := recipe{method: r.method, horizon: r.horizon, timing: r.timing}
	if f.decompositions[key] == nil {
		options := subspace.Options{Method: r.method, Horizon: r.horizon, Feedthrough: r.timing.feedthrough}
		decomposition, err := subspace.Decompose(r.timing.apply(f.components.logs, false), options)
		if err != nil {
			return nil, err
		}
		f.decompositions[key] = decomposition
	}
	s, err := f.decompositions[key].Model(r.order)
	if err != nil {
		return nil, err
	}
	return f.components.expand(fromSubspace(s, *r.timing, len(f.logs))), nil
}

// build follows a recipe, with at most the given number of steps up the likelihood.
func (f *fold) build(ctx context.Context, r recipe, steps int) (m *model, err error) {
	switch {
	case f.built[r] != nil:
		return f.built[r], nil
	case r.lags > 0:
		m = fitLags(f.logs, r.lags, r.longestDelay)
	case r.members != nil:
		m, err = f.blend(ctx, r)
	default:
		if m, err = f.start(r); err == nil {
			m, err = refine(ctx, m, r, m.apply(f.logs, true), steps)
		}
	}
	if err != nil {
		return nil, err
	}
	f.built[r] = m
	return m, nil
}

// refine takes a start through the rest of its recipe. The logs have the model's own inputs.
func refine(ctx context.Context, m *model, r recipe, logs []kalman.Data, steps int) (_ *model, err error) {
	if r.refinement == byLikelihood {
		if m, err = m.fitLikelihood(ctx, logs, steps, r.predictive); err != nil {
			return nil, err
		}
	}
	if r.predictive {
		return m, nil
	}
	if m.sections == nil {
		if m, err = m.decoupled(); err != nil {
			return nil, err
		}
	}
	free := freeStart
	if moved := m.confine(1); moved || r.refinement != byLikelihood {
		m.climb, m.q, m.r = nil, nil, nil
		if moved || r.method == subspace.MOESP {
			free = freeInputs
		}
	}
	fitSimulation(m, logs, free, 1)
	switch r.refinement {
	case bySimulation:
		fitSimulation(m, logs, freeAll, simulationSteps)
	case byWhitened:
		err = m.fitWhitened(logs)
	}
	return m, err
}

// verdict holds a model's errors on the fitted and on the held-back rows, and
// the changes of the latter from one measured row to the next.
type verdict struct{ training, heldBack, changes tallies }

func newVerdict(outputs int) *verdict {
	return &verdict{make(tallies, outputs), make(tallies, outputs), make(tallies, outputs)}
}

func (v *verdict) merge(other *verdict) {
	v.training.merge(other.training)
	v.heldBack.merge(other.heldBack)
	v.changes.merge(other.changes)
}

// judge runs the model over every row.
func (f *fold) judge(m *model, predictive bool) (*verdict, error) {
	v := newVerdict(m.c.Rows)
	for log, d := range m.apply(f.whole, true) {
		modelled, first, err := m.outputs(log, d, predictive)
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
				if math.IsNaN(f.logs[log].Outputs.At(m.skip+t, i)) {
					v.heldBack[i].add(y, modelled.At(t, i))
					v.changes[i].add(previous[i], y-modelled.At(t, i))
				} else {
					v.training[i].add(y, modelled.At(t, i))
				}
				previous[i] = y - modelled.At(t, i)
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
