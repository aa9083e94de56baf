package limits

// Limits on a closed-loop study.
const (
	TargetValues = 100_000_000 // steps times outputs
	Degree       = 20          // of a polynomial controller
	Layers       = 20          // hidden layers of a neural controller
	PastSteps    = 1_000       // past outputs or inputs that a controller sees
	Substeps     = 100_000     // Runge–Kutta steps in one step of a plant
	Tuners       = 100         // tuners in one study
	SweepCells   = 10_000      // combinations of values in a sweep
)
