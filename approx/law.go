// Package approx holds control laws u = f(θ, x), whose parameters θ a tuner sets.
//
// A [Law] is a pure function. A [Controller] joins one to its parameters, scaling
// and input limits: it is all that must be stored of a tuned controller. An
// [Actor] runs a controller in time, keeping the past signals that make up x.
package approx

import "math/rand/v2"

// A Shape gives the sizes of a law. At step k the law sees the signals
//
//	x = (y[k], …, y[k−PastOutputs+1], u[k−1], …, u[k−PastInputs], target[k+1], s[k])
//
// where s is its own state, such as an integral, and it gives (u[k], s[k+1]).
// The past inputs are those really applied, after any limit.
type Shape struct {
	Inputs, Outputs int // of the plant
	PastOutputs     int // counts the latest, so at least 1
	PastInputs      int
	States          int
	Parameters      int
}

// Signals returns the length of x.
func (s Shape) Signals() int { return s.stateIndex() + s.States }

// Split returns the four parts of the signals x.
func Split[T any](s Shape, x []T) (outputs, inputs, target, state []T) {
	i, t, z := s.inputIndex(), s.targetIndex(), s.stateIndex()
	return x[:i], x[i:t], x[t:z], x[z:]
}

func (s Shape) inputIndex() int  { return s.PastOutputs * s.Outputs }
func (s Shape) targetIndex() int { return s.inputIndex() + s.PastInputs*s.Inputs }
func (s Shape) stateIndex() int  { return s.targetIndex() + s.Outputs }

// A Law maps parameters and signals to inputs. It may keep scratch space, so it
// need not be safe for concurrent use.
type Law interface {
	Shape() Shape
	// Act stores the inputs, and after them the next state, in dst.
	Act(dst, theta, x []float64)
}

// A ComplexLaw can also act in complex arithmetic, as complex-step tuners need.
type ComplexLaw interface {
	Law
	ActComplex(dst, theta, x []complex128)
}

// A Differentiable law knows its derivative with respect to its parameters.
type Differentiable interface {
	Law
	// Jacobian stores ∂uᵢ/∂θⱼ in dst[i·Parameters + j].
	Jacobian(dst, theta, x []float64)
}

// A Basis law is linear in its parameters: uᵢ = Σⱼ θ[i·n + j]·φⱼ(x), for the
// same n = Parameters/Inputs features φ in every input. It has no state.
type Basis interface {
	Law
	// Features stores φ(x) in dst.
	Features(dst, x []float64)
}

// An Initializer is a law that cannot learn from θ = 0, and draws its own start.
type Initializer interface {
	Law
	Initialize(theta []float64, rng *rand.Rand)
}
