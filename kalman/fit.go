package kalman

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/diff/fd"
	"gonum.org/v1/gonum/mat"

	"github.com/dither-control/dither/kalman/internal/ascent"
	"github.com/dither-control/dither/plant"
)

// Options adjust [Fit]. The zero value suits most problems.
type Options struct {
	// Iterations is the most steps to take, of both kinds. Zero means 1000.
	Iterations int
	// Tolerance is the gain in log-likelihood that no longer counts as
	// progress. Zero means 1e-8.
	Tolerance float64
	// PlainEM turns off acceleration and the quasi-Newton steps.
	PlainEM bool
	// MRAS replaces the M-step's formulas by a global search (model reference
	// adaptive search), and Seed fixes its draws.
	MRAS bool
	Seed uint64
}

// Stop says why a fit ended.
type Stop string

// The reasons to stop.
const (
	StopConverged  Stop = "converged"
	StopIterations Stop = "iterations"
)

// Result is a fitted model.
type Result struct {
	Model plant.StateSpace
	// Values holds the estimate of each of the structure's parameters.
	Values        []float64
	LogLikelihood float64
	// LogLikelihoods holds the log-likelihood at the start and after each step.
	// It never falls.
	LogLikelihoods []float64
	Stop           Stop
}

// Fit climbs from the structure's first guess to a maximum of the likelihood
// of one or more logs. It takes EM steps (Shumway and Stoffer, 1982), which it
// accelerates by extrapolation, and finishes with quasi-Newton steps on the
// exact gradient. An EM step that lowers the likelihood is an error, and so is the
// end of ctx.
func Fit(ctx context.Context, structure Structure, logs []Data, options Options) (*Result, error) {
	l, err := newLikelihood(structure, logs)
	if err != nil {
		return nil, err
	}
	path, err := ascent.Climb(ctx, l, l.phi, ascent.Options{
		Iterations: options.Iterations, Tolerance: options.Tolerance, Plain: options.PlainEM, MRAS: options.MRAS, Seed: options.Seed,
		// The M-step leaves out the start, which a stationary one ties to A and Q.
		Inexact: structure.Start.kind == stationary,
	})
	if err != nil {
		return nil, err
	}
	result := &Result{
		Values: l.decode(path.Point), Stop: StopIterations,
		LogLikelihood: path.Last(), LogLikelihoods: path.Values,
	}
	if path.Converged {
		result.Stop = StopConverged
	}
	l.write(l.sys, result.Values)
	result.Model = l.sys.model(structure.Model.SampleTime)
	return result, nil
}

// UnidentifiedError reports parameters that can change without lowering the likelihood.
type UnidentifiedError struct{ Names []string }

func (e *UnidentifiedError) Error() string {
	return fmt.Sprintf("kalman: the structure cannot be identified: the data fit as well with other values of %s; fix an entry, or share a name",
		strings.Join(e.Names, ", "))
}

// StandardErrors returns the standard error of each parameter, from the
// log-likelihood's curvature at structure.Model, which should be a result of
// [Fit]. A variance estimated as zero has none, and gets NaN. If the data do not
// determine the parameters, the error is an [*UnidentifiedError].
func StandardErrors(structure Structure, logs []Data) ([]float64, error) {
	l, err := newLikelihood(structure, logs)
	if err != nil || len(structure.Parameters) == 0 {
		return nil, err
	}
	phi, theta := slices.Clone(l.phi), l.read(l.sys)
	root, flat, err := ascent.Spread(l, phi)
	if err != nil {
		return nil, err
	}
	if len(flat) > 0 {
		unidentified := new(UnidentifiedError)
		for _, k := range flat {
			unidentified.Names = append(unidentified.Names, structure.Parameters[k].Name)
		}
		return nil, unidentified
	}
	// θ is quadratic in φ, so central differences over a whole standard error are exact.
	count := len(phi)
	rootOfTheta := mat.NewDense(count, count, nil)
	fd.Jacobian(rootOfTheta, func(dst, z []float64) {
		moved := slices.Clone(phi)
		root.MulVec(moved, 1, z)
		copy(dst, l.decode(moved))
	}, make([]float64, count), &fd.JacobianSettings{Formula: fd.Central, Step: 1})
	errs := make([]float64, count)
	for k := range errs {
		errs[k] = mat.Norm(rootOfTheta.RowView(k), 2)
		if l.onEdge(k, theta, mat.Norm(root.Dense().RowView(k), 2)) {
			errs[k] = math.NaN()
		}
	}
	return errs, nil
}
