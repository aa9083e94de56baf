// Package optim minimises a loss that can only be measured, usually with noise.
//
// Every method is an [Optimizer]: it asks for one measurement at a time and is
// told the answer, so the caller keeps the loop and the loss may be a formula,
// a simulation or a rig.
//
// [SA] is stochastic approximation, put together from separate pieces: a
// schedule of [Gains], a gradient [Estimator], the estimator's [Perturbation],
// and the projection onto a [Space]. [RLS], [RandomSearch], [Ruler] and [MRAS]
// are the other published methods. Package auto has the method to try first,
// which needs no gains.
//
// [Minimize] runs any of them against a function, within a budget. A [Journal]
// lets a search stop and resume to the same result.
//
// The texts that are cited by name are listed in docs/sources.md.
package optim

import "fmt"

// An Optimizer searches for the least expected loss, one measurement at a
// time. It is not safe for concurrent use.
type Optimizer interface {
	// Ask returns the next measurement to take. Until Tell is called it
	// returns the same one.
	Ask() Query
	// Tell answers the last Ask, and panics if there was none. A measurement
	// that is not finite never reaches the estimate.
	Tell(Measurement)
	// Estimate returns the best guess at the minimiser. The slice belongs to
	// the optimizer and holds until the next Tell.
	Estimate() []float64
}

// A Query asks for the loss at the point X + i·Imag. Its slices belong to the
// optimizer and hold until the next Tell; do not change them.
type Query struct {
	X []float64
	// Imag is nil unless the method takes a complex step.
	Imag []float64
	// Noise labels the random effects. Queries with the same label are compared
	// with each other, so a simulation should give them the same random numbers
	// (common random numbers). A caller that cannot do so ignores the label.
	Noise uint64
	// Gradient asks for a direct measurement of the gradient as well.
	Gradient bool
}

// A Measurement answers a [Query].
type Measurement struct {
	// Loss is the measured loss, or its real part after a complex step.
	Loss float64
	// Imag is the imaginary part of the loss after a complex step.
	Imag float64
	// Gradient is the measured gradient, if the query asked for one.
	Gradient []float64
}

// turn keeps Ask and Tell in step.
type turn struct {
	query Query
	open  bool
}

// answer closes the open query.
func (t *turn) answer() {
	if !t.open {
		panic("optim: Tell without Ask")
	}
	t.open = false
}

func checkGradient(gradient []float64, p int) {
	if len(gradient) != p {
		panic(fmt.Sprintf("optim: the measured gradient has %d entries, but there are %d variables", len(gradient), p))
	}
}
