package sysid

import (
	"context"
	"errors"

	"github.com/dither-control/dither/kalman"
	"github.com/dither-control/dither/kalman/subspace"
)

// imitation says how to get a small model of logs that a large one made, with no noise.
type imitation struct {
	orders    []int
	tolerance float64 // on the simulation error
}

// imitate returns the model of the first order that is within the tolerance.
func (i imitation) imitate(ctx context.Context, logs []kalman.Data, t *timing) (*model, error) {
	const steps, hopeful = 4, 4 // so few steps seldom cut the error by more than this factor
	// Without noise, a long horizon needs few rows.
	_, m, p := logs[0].Dims()
	horizon := max(min(21, 100/(m+p)), 2)
	f := newFold(logs, func(int, int) bool { return false })
	within := func(m *model, tolerance float64) bool {
		v, err := f.judge(m, recipe{})
		return err == nil && v.training.rms() < tolerance
	}
	for _, order := range i.orders {
		m, err := f.build(ctx, recipe{method: subspace.MOESP, horizon: horizon, timing: t, order: order}, 0)
		if err != nil || !within(m, hopeful*i.tolerance) {
			continue
		}
		if fitSimulation(m, t.apply(logs, true), freeAll, steps); within(m, i.tolerance) {
			return m, nil
		}
	}
	return nil, errors.New("no small model behaves like the average")
}
