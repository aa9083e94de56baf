package sysid

import (
	"context"
	"fmt"
	"math"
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
	// average, if set, makes it the mean of another recipe's and of cascades.
	average *averaging
	// predictive leaves the model as the fit made it, stable or not, and judges
	// it one step ahead.
	predictive bool
	// controlled judges it by its whitened simulation errors. Under feedback the
	// disturbances drive the inputs, so the model that simulates best is biased.
	controlled bool
}

func (r recipe) String() string {
	if r.average != nil {
		return r.average.partner.String() + ", averaged with cascades"
	}
	if r.members != nil {
		return fmt.Sprintf("blend of %d", len(*r.members))
	}
	name := [...]string{subspace.CVA: "cva", subspace.MOESP: "moesp", subspace.ARX: "arx"}[r.method]
	if r.lags > 0 {
		name = [...]string{1: "one lag a path", 2: "two lags a path"}[r.lags]
	}
	if r.lags == 0 && r.timing.rested {
		name += " at rest"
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
		logs := r.timing.apply(f.components.logs, false)
		if r.timing.rested {
			logs = withPast(logs, 2*r.horizon)
		}
		decomposition, err := subspace.Decompose(logs, options)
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
	case r.average != nil:
		m, err = f.average(ctx, *r.average)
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
	free, limit := freeStart, 1.0
	if m.rested {
		limit -= 1e-3 / float64(totalRows(logs)) // as good as an integrator
	}
	if moved := m.confine(limit); moved || r.refinement != byLikelihood {
		m.climb, m.q, m.r = nil, nil, nil
		if moved || m.rested || r.method == subspace.MOESP {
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
