// Package sysid identifies a state-space model from logs, with no first guess
// and no options needed.
//
// [Identify] scales the data, and tries several starts (subspace, ARX, and
// low-order lags for step tests) at many orders, with and without dead time. It
// refines the promising ones, by maximum likelihood and by simulation error.
// Each recipe is fitted several times with different rows held back, and is
// judged by how well it simulates those rows from the inputs alone. The best few are
// fitted to every row, and the one that behaves most like the others wins. Where
// disturbances are large, it is then averaged with a Bayesian mean of simple models. If the logs
// show a controller at work, the errors are whitened before they are judged, which keeps
// feedback from biasing the model. A step test is also fitted from rest, which keeps its first
// state from passing for a response.
package sysid

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/dither-control/dither/kalman"
	"github.com/dither-control/dither/plant"
)

// Options adjust [Identify]. The zero value leaves every choice to the data.
type Options struct {
	// Order fixes the number of states, those that hold dead time included.
	Order int
	// NoFeedthrough keeps D at zero. Otherwise a D is fitted only if it clearly
	// improves the fit and the log shows no feedback.
	NoFeedthrough bool
	// Predictive judges models by their predictions one step ahead, not by
	// simulation. Only then, or if the log shows it, can a model be unstable.
	Predictive bool
	// NoiseOrder, if positive, adds autoregressive measurement noise of that
	// order. Its states come on top of Order.
	NoiseOrder int
	// AtRest says that the plant had settled under its first inputs when each log began, which
	// is otherwise only taken as likely, of a step test. The first state of a predictor, or
	// of a log too long to be searched whole, is fitted all the same, with a warning.
	AtRest bool
}

// Result is an identified model, in the units of the data.
type Result struct {
	// Model has every field but SampleTime set. Its Initial is the state at the
	// first log's first row.
	Model plant.StateSpace
	// Initials holds that state for every log.
	Initials [][]float64
	// DeadTime is the number of rows by which each input is held up before it
	// reaches any other state.
	DeadTime []int
	// DelayStates is the number of states, the model's last, that hold up inputs.
	DelayStates int
	// Gains holds the steady-state gains, with a row for each output and a column for each
	// input, and GainErrors their standard errors. Both are nil if there are no inputs, or the
	// model is too slow for the logs to show where it settles. The errors are NaN if one of
	// the Replicas is that slow.
	Gains, GainErrors *mat.Dense

	// LogLikelihoods and Stop describe the main climb of the likelihood. It fitted
	// every matrix if the chosen Method ends in "likelihood", and otherwise the noise
	// alone. Recipes differ in how they treat the first state, and in whether their
	// noise comes from held-back errors, so the values do not serve to compare two results.
	LogLikelihoods []float64
	Stop           kalman.Stop

	// Candidates holds the best recipe of each order tried, and Chosen the winner, which is one of them.
	Candidates []Candidate
	Chosen     Candidate
	// Replicas holds the chosen recipe's fits with rows held back, without noise.
	// Their spread shows how well the data determine the model.
	Replicas []plant.StateSpace
	// Predictive says that the fits are those of predictions one step ahead,
	// because there are no inputs or the plant is unstable.
	Predictive bool
	// Warnings lists reasons not to trust the model.
	Warnings []string
}

// Candidate is a recipe for a model, and how well it did.
type Candidate struct {
	// Method names the start and the refinement, such as "cva, likelihood".
	Method string
	// Order counts the states, apart from those that hold dead time.
	Order int
	// Training and HeldBack hold each output's fit in percent, as [Fits] defines
	// it, on the rows that were fitted and on those that were not.
	Training, HeldBack []float64
}

// ErrData is wrapped by every error that is the fault of the data, such as too
// few rows or a constant column.
var ErrData = errors.New("sysid: the data cannot give a model")

// Identify returns a model of one or more logs of the same plant. It uses
// several goroutines, and its result does not depend on their timing. It returns an
// error if ctx ends.
func Identify(ctx context.Context, logs []kalman.Data, options Options) (*Result, error) {
	if options.Order < 0 || options.NoiseOrder < 0 {
		panic("sysid: an order is negative")
	}
	units, err := measure(logs, options.Order)
	if err != nil {
		return nil, err
	}
	scaled := units.standardize(logs)
	s := newSearch(ctx, scaled, options)
	chosen, err := s.run()
	if err != nil {
		return nil, err
	}
	plain, final, err := s.finish(chosen, scaled)
	// A fit that fails has a fallback, so one that was cut short may give no error.
	if err = cmp.Or(context.Cause(ctx), err); err != nil {
		return nil, err
	}

	result := &Result{
		DeadTime: final.deadTime(len(units.inputs)), Stop: final.climb.Stop,
		Candidates: s.candidates(chosen), Chosen: chosen.Candidate, Predictive: s.predictive,
	}
	result.DelayStates, _ = final.delayStates(len(units.inputs))
	result.Model, result.Initials = final.export(scaled, units)
	if err := result.Model.Validate(); err != nil {
		return nil, fmt.Errorf("sysid: the fit broke down: %w", err)
	}
	for _, value := range final.climb.LogLikelihoods {
		result.LogLikelihoods = append(result.LogLikelihoods, value-units.logScale)
	}
	for _, m := range chosen.models {
		replica, _ := m.export(s.logs, units)
		replica.ProcessNoise, replica.MeasurementNoise = nil, nil
		result.Replicas = append(result.Replicas, replica)
	}
	gains, gainErrors, err := s.gains(plain, chosen, scaled)
	if err != nil {
		return nil, fmt.Errorf("sysid: finding the gains' standard errors: %w", err)
	}
	result.Gains, result.GainErrors = units.ofGains(gains), units.ofGains(gainErrors)
	short, err := s.shortLogWarnings(final, chosen)
	if err != nil {
		return nil, fmt.Errorf("sysid: comparing the model with its replicas: %w", err)
	}
	unrest, err := s.restWarnings(plain, gains, gainErrors)
	if err != nil {
		return nil, fmt.Errorf("sysid: simulating the first state: %w", err)
	}
	result.Warnings = slices.Concat(s.warnings(result), short, unrest)
	return result, nil
}
