package approx

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/dither-control/dither/scalar"
)

// A PID law has one loop for each input, and θ holds kp, ki and kd of each loop in
// turn. With e = target − y and the sample time h, a loop samples
//
//	v = kp·e + ki·∫e dt − kd·s/(1 + Tf·s)·y,   Tf = |kd/kp|/N,
//
// by backward differences:
//
//	I[k] = I[k−1] + ki·h·e[k] + β·(u[k−1] − v[k−1])
//	D[k] = α·D[k−1] − (1 − α)·kd·(y[k] − y[k−1])/h,   α = Tf/(Tf + h)
//	v[k] = kp·e[k] + I[k] + D[k]
//
// The derivative acts on the output alone, so a step in the target gives no kick,
// and its filter limits its gain to N·kp. The last term of I is anti-windup by
// back-calculation, where u is the input that the plant really received. With
// β = h/(Ti + h) and Ti = |kp/ki|, the integral of a saturated loop settles at
// the limit, so the input leaves the limit as soon as the error changes sign.
//
// Under a [Controller]'s scaling, each target and past output must be scaled as
// its output is, and each past input as its input is. [Controller.Validate] sees to that.
type PID struct {
	shape  Shape
	config PIDConfig
}

// A PIDConfig holds the parts of a [PID] law that are not tuned.
type PIDConfig struct {
	// SampleTime is h. Zero means 1.
	SampleTime float64
	// Filter is N. Zero means 10.
	Filter float64
	// Outputs has, for each input, the index of the output that it controls.
	// Nil pairs them in order.
	Outputs []int
}

const (
	defaultFilter = 10
	pidGains      = 3 // kp, ki and kd
	pidStates     = 3 // I, D and v
)

// NewPID returns the PID law for a plant of the given size. It panics if a
// setting is negative, or an input has no output to control.
func NewPID(inputs, outputs int, config PIDConfig) *PID {
	config.SampleTime = cmp.Or(config.SampleTime, 1)
	config.Filter = cmp.Or(config.Filter, defaultFilter)
	if config.Outputs = slices.Clone(config.Outputs); config.Outputs == nil {
		for i := range inputs {
			config.Outputs = append(config.Outputs, i)
		}
	}
	if !(config.SampleTime > 0 && config.Filter > 0) || len(config.Outputs) != inputs ||
		slices.ContainsFunc(config.Outputs, func(j int) bool { return j < 0 || j >= outputs }) {
		panic(fmt.Sprintf("approx: PID for %d inputs and %d outputs with settings %+v", inputs, outputs, config))
	}
	return &PID{config: config, shape: Shape{
		Inputs: inputs, Outputs: outputs, PastOutputs: 2, PastInputs: 1,
		States: pidStates * inputs, Parameters: pidGains * inputs,
	}}
}

// Shape implements [Law].
func (p *PID) Shape() Shape { return p.shape }

// Config returns the law's settings, with their defaults filled in.
func (p *PID) Config() PIDConfig {
	config := p.config
	config.Outputs = slices.Clone(config.Outputs)
	return config
}

// Act implements [Law].
func (p *PID) Act(dst, theta, x []float64) { actPID(p, dst, theta, x) }

// ActComplex implements [ComplexLaw].
func (p *PID) ActComplex(dst, theta, x []complex128) { actPID(p, dst, theta, x) }

func actPID[T scalar.Number](p *PID, dst, theta, x []T) {
	y, applied, target, state := Split(p.shape, x)
	h, n := p.config.SampleTime, p.config.Filter
	for i, j := range p.config.Outputs {
		kp, ki, kd := theta[pidGains*i], theta[pidGains*i+1], theta[pidGains*i+2]
		integral, derivative, v := state[pidStates*i], state[pidStates*i+1], state[pidStates*i+2]
		e, rise := target[j]-y[j], y[j]-y[p.shape.Outputs+j]

		beta := share(scalar.Scale(h, ki), kp)
		alpha := share(kd, scalar.Scale(n*h, kp))
		integral += scalar.Scale(h, ki)*e + beta*(applied[i]-v)
		derivative = alpha*derivative - (1-alpha)*scalar.Scale(1/h, kd)*rise
		v = kp*e + integral + derivative

		dst[i] = v
		next := dst[p.shape.Inputs+pidStates*i:]
		next[0], next[1], next[2] = integral, derivative, v
	}
}

// share returns |a|/(|a| + |b|), or zero if both are zero.
func share[T scalar.Number](a, b T) T {
	a, b = scalar.Abs(a), scalar.Abs(b)
	if scalar.Real(a+b) == 0 {
		return 0
	}
	return a / (a + b)
}

// checkScaling makes sure that the law compares like with like: otherwise it would
// see an error where there is none, or take every input for a saturated one.
func (p *PID) checkScaling(c *Controller) error {
	at := func(s Scaling, i int) [2]float64 {
		if len(s.Scale) == 0 {
			return [2]float64{0, 1}
		}
		return [2]float64{s.Center[i], s.Scale[i]}
	}
	for i, j := range p.config.Outputs {
		output := at(c.Signal, j)
		if at(c.Signal, p.shape.Outputs+j) != output || at(c.Signal, p.shape.targetIndex()+j) != output ||
			at(c.Signal, p.shape.inputIndex()+i) != at(c.Input, i) {
			return fmt.Errorf("in PID loop %d, the signals must scale the past output and the target as the output, "+
				"and the past input as the input", i+1)
		}
	}
	return nil
}

// PIDGains are the gains of one loop in the parallel form kp + ki/s + kd·s.
type PIDGains struct{ Kp, Ki, Kd float64 }

// Gains returns the gains of each loop of c, whose law must be p, in the plant's
// units: with the controller's scaling taken out.
func (p *PID) Gains(c *Controller) []PIDGains {
	gains := make([]PIDGains, p.shape.Inputs)
	if c.Parameters == nil {
		return gains
	}
	for i, j := range p.config.Outputs {
		unit := 1.0
		if len(c.Input.Scale) > 0 {
			unit *= c.Input.Scale[i]
		}
		if len(c.Signal.Scale) > 0 {
			unit /= c.Signal.Scale[j]
		}
		theta := c.Parameters[pidGains*i:]
		gains[i] = PIDGains{Kp: unit * theta[0], Ki: unit * theta[1], Kd: unit * theta[2]}
	}
	return gains
}

// Standard returns the gains in the standard form K·(1 + 1/(Ti·s) + Td·s). With no
// integral action Ti is +Inf. A loop with Kp = 0 has no such form: Ti and Td are NaN.
func (g PIDGains) Standard() (k, ti, td float64) {
	switch {
	case g.Kp == 0:
		return 0, math.NaN(), math.NaN()
	case g.Ki == 0:
		return g.Kp, math.Inf(1), g.Kd / g.Kp
	}
	return g.Kp, g.Kp / g.Ki, g.Kd / g.Kp
}
