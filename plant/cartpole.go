package plant

import (
	"fmt"
	"slices"

	"github.com/dither-control/dither/scalar"
)

// A CartPole is a pole hinged on a cart that a force u pushes along a track. With
// θ = 0 upright, the total mass M, the pole's mass m and its half length l:
//
//	a  = (u + m·l·θ′²·sin θ)/M
//	θ″ = (g·sin θ − a·cos θ)/(l·(4/3 − m·cos²θ/M))
//	x″ = a − m·l·θ″·cos θ/M
//
// The state and the outputs are (x, x′, θ, θ′), and each starts uniform on ±0.05.
// The equations, their Euler steps and the start are those of Gymnasium's
// CartPole-v1, but the force takes any value, and a run does not end when the
// pole falls.
type CartPole struct {
	Gravity, CartMass, PoleMass, HalfLength float64
	SampleTime                              float64
	Disturbance                             Disturbance
}

// DefaultCartPole returns the cart and pole with Gymnasium's constants.
func DefaultCartPole() CartPole {
	return CartPole{Gravity: 9.8, CartMass: 1, PoleMass: 0.1, HalfLength: 0.5, SampleTime: 0.02}
}

// Model returns the equations of c, for [New].
func (c CartPole) Model() (Model, error) {
	const states = 4
	if !allPositive(c.Gravity, c.CartMass, c.PoleMass, c.HalfLength, c.SampleTime) {
		return Model{}, fmt.Errorf("plant: cart-pole: every constant must be positive in %+v", c)
	}
	noise, err := c.Disturbance.noise(states)
	if err != nil {
		return Model{}, fmt.Errorf("plant: cart-pole: %w", err)
	}
	return Model{
		Inputs: 1, Outputs: states, SampleTime: c.SampleTime, Noise: noise,
		Initial: make([]float64, states), InitialRange: slices.Repeat([][2]float64{{-0.05, 0.05}}, states),
		Real: cartPoleEquations[float64](c), Complex: cartPoleEquations[complex128](c),
	}, nil
}

func cartPoleEquations[T scalar.Number](c CartPole) Equations[T] {
	g, h := scalar.FromReal[T](c.Gravity), scalar.FromReal[T](c.SampleTime)
	m, l := scalar.FromReal[T](c.PoleMass), scalar.FromReal[T](c.HalfLength)
	perMass := scalar.FromReal[T](1 / (c.CartMass + c.PoleMass))
	return Equations[T]{
		Output: measureState[T],
		Next: func(next, x, u []T, at *Instant) {
			position, velocity, angle, spin := x[0], x[1], x[2], x[3]
			sin, cos := scalar.Sin(angle), scalar.Cos(angle)
			a := (disturbed(u[0], at) + m*l*spin*spin*sin) * perMass
			angular := (g*sin - a*cos) / (l * (4.0/3 - m*cos*cos*perMass))
			linear := a - m*l*angular*cos*perMass
			next[0], next[1], next[2], next[3] = position+h*velocity, velocity+h*linear, angle+h*spin, spin+h*angular
		},
	}
}
