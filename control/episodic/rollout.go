package episodic

import (
	"github.com/dither-control/dither/approx"
	"github.com/dither-control/dither/control"
	"github.com/dither-control/dither/scalar"
)

// A rollout describes one run with fixed parameters. The run is perturbed by
// size times a direction in the parameters and a probe on the inputs; size is
// imaginary in a complex rollout.
type rollout struct {
	theta     []float64
	direction []float64 // nil for none
	probe     []float64 // one value for each step and input, added before the limits; nil for none
	size      float64
	seed      uint64
	steps     int
}

// A driver is the [control.Tuner] that carries out a rollout in one arithmetic.
type driver[T scalar.Number] struct {
	rollout
	actor  *approx.Actor[T]
	unit   T // 1 or i
	shape  approx.Shape
	layout layout
	// measure applies u, which it clamps in place, and stores the outputs in y.
	measure func(t *control.Trial, y, u []T) (cost T, err error)

	parameters, y, u []T
	imaginary        []float64 // the imaginary parts of the frames, if set
}

func newDriver[T scalar.Number](c *approx.Controller, unit T, measure func(*control.Trial, []T, []T) (T, error)) *driver[T] {
	shape := c.Law.Shape()
	return &driver[T]{
		actor: approx.NewActor[T](c), unit: unit, shape: shape, layout: layout{shape.Inputs, shape.Outputs}, measure: measure,
		parameters: make([]T, shape.Parameters), y: make([]T, shape.Outputs), u: make([]T, shape.Inputs),
	}
}

func measureReal(t *control.Trial, y, u []float64) (float64, error) {
	cost, err := t.Measure(u)
	copy(y, t.Y)
	copy(u, t.U)
	return cost, err
}

func (d *driver[T]) Start(t *control.Trial, _ uint64) error {
	d.actor.Reset()
	for j, theta := range d.theta {
		d.parameters[j] = scalar.FromReal[T](theta)
	}
	d.perturb(d.parameters, d.direction)
	for i, y := range t.Y {
		d.y[i] = scalar.FromReal[T](y)
	}
	return nil
}

func (d *driver[T]) Step(t *control.Trial) error {
	_, _, targets, _ := approx.Split(d.shape, t.Actor.Signals())
	d.actor.Observe(d.y, targets)
	d.actor.Act(d.u, d.parameters)
	if d.probe != nil {
		d.perturb(d.u, d.probe[t.K*len(d.u):][:len(d.u)])
	}
	cost, err := d.measure(t, d.y, d.u)
	d.actor.Applied(d.u)
	if d.imaginary != nil {
		d.keepImaginary(t.K+1, cost)
	}
	if t.K+1 == d.steps {
		t.Stop()
	}
	return err
}

func (d *driver[T]) perturb(dst []T, by []float64) {
	for i, v := range by {
		dst[i] += scalar.Scale(d.size*v, d.unit)
	}
}

func (d *driver[T]) keepImaginary(k int, cost T) {
	for i, u := range d.u {
		d.imaginary[d.layout.inputAt(k)+i] = scalar.Imag(u)
	}
	for i, y := range d.y {
		d.imaginary[d.layout.outputAt(k)+i] = scalar.Imag(y)
	}
	d.imaginary[d.layout.costAt(k)] = scalar.Imag(cost)
}
