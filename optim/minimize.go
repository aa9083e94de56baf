package optim

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/dither-control/dither/internal/num"
	"github.com/dither-control/dither/optim/internal/sample"
)

// A Loss takes the measurement that a query asks for.
type Loss func(Query) (Measurement, error)

// A Stop says why a search ended.
type Stop string

// The reasons for a search to end.
const (
	StopBudget     Stop = "budget"     // the measurements ran out
	StopConverged  Stop = "converged"  // no better point could be found
	StopInfeasible Stop = "infeasible" // no point met the constraints
	StopUnbounded  Stop = "unbounded"  // the loss seems to fall without end
	StopNotFinite  Stop = "not-finite" // the loss or the estimate was NaN or infinite
	StopFailed     Stop = "failed"     // the loss returned an error
	StopCanceled   Stop = "canceled"   // the context ended
)

// A Stopper is an [Optimizer] that ends its own search, and that works round
// measurements that are not finite.
type Stopper interface {
	// Stop returns "" while the search goes on.
	Stop() Stop
}

// Options say how [Minimize] runs a search.
type Options struct {
	// Budget is the most measurements to take, for every purpose together.
	Budget int
	// Confirm, if at least 2, sets this many of them aside to measure the final
	// point. The interval is then for the loss there, which is the loss at the
	// optimum as far as the search has converged.
	Confirm int
	// Feasible, if not nil, says which measured points may stand as the answer
	// of a search that fails.
	Feasible func(x []float64) bool
	// Observe, if not nil, is called after each measurement of the search, with
	// their number so far and the estimate, which it must not keep.
	Observe func(measurements int, estimate []float64)
}

// A Result is the outcome of [Minimize].
type Result struct {
	// X is the estimate, and is always finite. If the loss failed or was not
	// finite, it is the point with the lowest measured loss, or a Stopper's own
	// estimate.
	X            []float64
	Measurements int
	Stop         Stop
	// Interval comes from the confirming measurements, or else from an optimizer
	// that has a method Interval() (Interval, bool). It is nil if there is none.
	Interval *Interval
}

// Minimize runs optimizer against loss until the budget is spent, the optimizer
// stops, or something goes wrong. The result is valid in every case; the error
// explains a stop that is StopNotFinite, StopFailed or StopCanceled.
func Minimize(ctx context.Context, optimizer Optimizer, loss Loss, options Options) (Result, error) {
	if options.Confirm < 2 {
		options.Confirm = 0
	}
	if options.Budget < options.Confirm {
		panic(fmt.Sprintf("optim: a budget of %d cannot hold %d confirming measurements", options.Budget, options.Confirm))
	}
	d := driver{Options: options, optimizer: optimizer, loss: loss, lowest: math.Inf(1)}
	d.stopper, _ = optimizer.(Stopper)
	d.best = slices.Clone(optimizer.Estimate())
	d.result.Stop = StopBudget
	err := d.search(ctx)
	d.result.X = slices.Clone(optimizer.Estimate())
	if err == nil {
		err = d.bracket(ctx)
	}
	if err != nil && d.stopper == nil && d.result.Stop != StopCanceled || !num.AllFinite(d.result.X) {
		d.result.X = d.best
	}
	return d.result, err
}

type driver struct {
	Options
	optimizer Optimizer
	stopper   Stopper
	loss      Loss
	result    Result
	best      []float64 // the measured point with the lowest loss
	lowest    float64
}

func (d *driver) search(ctx context.Context) error {
	for d.result.Measurements < d.Budget-d.Confirm && (d.stopper == nil || d.stopper.Stop() == "") {
		m, err := d.measure(ctx, d.optimizer.Ask(), d.stopper != nil)
		if err != nil {
			return err
		}
		d.optimizer.Tell(m)
		if d.Observe != nil {
			d.Observe(d.result.Measurements, d.optimizer.Estimate())
		}
	}
	if d.stopper != nil && d.stopper.Stop() != "" {
		d.result.Stop = d.stopper.Stop()
	}
	if d.result.Stop == StopNotFinite || !num.AllFinite(d.optimizer.Estimate()) {
		return d.fail(StopNotFinite, fmt.Errorf("the search found no way on with finite numbers after %d measurements", d.result.Measurements))
	}
	return nil
}

func (d *driver) fail(stop Stop, err error) error {
	d.result.Stop = stop
	return err
}

// measure takes and counts one measurement.
func (d *driver) measure(ctx context.Context, q Query, tolerant bool) (Measurement, error) {
	if ctx.Err() != nil {
		return Measurement{}, d.fail(StopCanceled, context.Cause(ctx))
	}
	if !num.AllFinite(q.X) {
		return Measurement{}, d.fail(StopNotFinite, fmt.Errorf("the search diverged after %d measurements", d.result.Measurements))
	}
	m, err := d.loss(q)
	d.result.Measurements++
	switch {
	case err != nil:
		return m, d.fail(StopFailed, fmt.Errorf("measurement %d: %w", d.result.Measurements, err))
	case q.Gradient && len(m.Gradient) != len(q.X):
		return m, d.fail(StopFailed, fmt.Errorf("measurement %d: the gradient has %d entries, but there are %d variables", d.result.Measurements, len(m.Gradient), len(q.X)))
	case !num.Finite(m.Loss) || !num.Finite(m.Imag) || !num.AllFinite(m.Gradient):
		if !tolerant {
			return m, d.fail(StopNotFinite, fmt.Errorf("measurement %d is not finite (loss %g)", d.result.Measurements, m.Loss))
		}
	case m.Loss < d.lowest && (d.Feasible == nil || d.Feasible(q.X)):
		d.lowest = m.Loss
		copy(d.best, q.X)
	}
	return m, nil
}

// bracket finds the interval.
func (d *driver) bracket(ctx context.Context) error {
	if d.Confirm == 0 {
		if own, ok := d.optimizer.(interface{ Interval() (Interval, bool) }); ok {
			if interval, ok := own.Interval(); ok {
				d.result.Interval = &interval
			}
		}
		return nil
	}
	var losses sample.Sample
	for i := range d.Confirm {
		// Labels count down from the top, clear of those that the search used.
		m, err := d.measure(ctx, Query{X: d.result.X, Noise: math.MaxUint64 - uint64(i)}, false)
		if err != nil {
			return err
		}
		losses.Add(m.Loss)
	}
	if below, above := losses.Margins(); num.Finite(below + above) {
		d.result.Interval = &Interval{losses.Mean() - below, losses.Mean() + above}
	}
	return nil
}
