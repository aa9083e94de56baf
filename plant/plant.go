// Package plant defines what a tuner may do with a plant, and simulates plants
// whose equations are known.
//
// A tuner sees a plant only through measurements, and plants differ in what they
// allow: their [Access]. Any type with the three methods of [Plant] can be tuned.
// A plant given by its equations is written once, generic over the scalar, as a
// [Model]; [New] then supplies noise, integration, rewinding and the complex step.
package plant

// A Plant takes inputs u and returns outputs y, one step at a time. It need not
// be safe for concurrent use.
type Plant interface {
	// Dims returns the lengths of u and y.
	Dims() (inputs, outputs int)
	// Reset starts a run, and stores the first outputs in y. A simulated plant
	// takes all of the run's randomness from seed.
	Reset(y []float64, seed uint64) error
	// Step applies u for one step, and stores the outputs that follow in y.
	// Outputs that blow up are a result, not an error.
	Step(y, u []float64) error
}

// A Rewinder is a plant that can go back to one saved moment, noise included.
type Rewinder interface {
	Plant
	// Save remembers the present, in place of any earlier moment.
	Save() error
	// Restore returns to the saved moment. It may be called more than once.
	Restore() error
}

// A Complex plant can step in complex arithmetic. For a small h, the imaginary
// part of the response to u + i·h·d is h times the derivative along d, with no
// subtraction error.
type Complex interface {
	Rewinder
	// StepComplex is Step for a complex input. The state keeps its imaginary
	// part from one call to the next.
	StepComplex(y, u []complex128) error
	// DropImaginary makes the state real. Step and Reset do so too.
	DropImaginary()
}

// A Scorer is a plant that may judge its own steps.
type Scorer interface {
	// Cost returns the cost of the last step, if the plant has one. It replaces
	// the quadratic cost, and is real unless that step was complex.
	Cost() (cost complex128, ok bool)
	// Done reports whether the last step ended the run.
	Done() bool
}
