package plant

import (
	"fmt"
	"math"

	"github.com/dither-control/dither/scalar"
)

// A Pendulum is a rod on a motor that is too weak to lift it in one swing, as in
// Gymnasium's Pendulum-v1. With θ = 0 upright, the speed ω and the torque u:
//
//	ω⁺ = clamp(ω + (3g/(2l)·sin θ + 3u/(m·l²))·h, ±MaxSpeed)
//	θ⁺ = θ + ω⁺·h
//
// The torque is first clamped to ±MaxTorque. The outputs are cos θ, sin θ and ω.
// A run starts with θ uniform on ±π and ω on ±1. A step costs
//
//	θ² + 0.1·ω² + 0.001·u²,
//
// with θ wrapped to ±π and taken before the step. That is minus Gymnasium's reward,
// whose episodes have 200 steps.
type Pendulum struct {
	Gravity, Mass, Length float64
	MaxTorque, MaxSpeed   float64
	SampleTime            float64
	Disturbance           Disturbance
}

// DefaultPendulum returns the pendulum with Gymnasium's constants.
func DefaultPendulum() Pendulum {
	return Pendulum{Gravity: 10, Mass: 1, Length: 1, MaxTorque: 2, MaxSpeed: 8, SampleTime: 0.05}
}

// Model returns the equations of p, for [New]. Its state is (θ, ω).
func (p Pendulum) Model() (Model, error) {
	if !allPositive(p.Gravity, p.Mass, p.Length, p.MaxTorque, p.MaxSpeed, p.SampleTime) {
		return Model{}, fmt.Errorf("plant: pendulum: every constant must be positive in %+v", p)
	}
	noise, err := p.Disturbance.noise(3)
	if err != nil {
		return Model{}, fmt.Errorf("plant: pendulum: %w", err)
	}
	return Model{
		Inputs: 1, Outputs: 3, SampleTime: p.SampleTime, Noise: noise,
		Initial: []float64{math.Pi, 0}, InitialRange: [][2]float64{{-math.Pi, math.Pi}, {-1, 1}},
		Real: pendulumEquations[float64](p), Complex: pendulumEquations[complex128](p),
	}, nil
}

func pendulumEquations[T scalar.Number](p Pendulum) Equations[T] {
	fall, push := 3*p.Gravity/(2*p.Length), 3/(p.Mass*p.Length*p.Length)
	return Equations[T]{
		Next: func(next, x, u []T, at *Instant) {
			torque := disturbed(scalar.Clamp(u[0], -p.MaxTorque, p.MaxTorque), at)
			acceleration := scalar.Scale(fall, scalar.Sin(x[0])) + scalar.Scale(push, torque)
			next[1] = scalar.Clamp(x[1]+scalar.Scale(p.SampleTime, acceleration), -p.MaxSpeed, p.MaxSpeed)
			next[0] = x[0] + scalar.Scale(p.SampleTime, next[1])
		},
		Output: func(y, x, _ []T, at *Instant) {
			y[0], y[1], y[2] = scalar.Cos(x[0]), scalar.Sin(x[0]), x[1]
			measure(y, at)
		},
		Cost: func(x, u []T) T {
			turns := math.Floor((scalar.Real(x[0]) + math.Pi) / (2 * math.Pi))
			angle, torque := x[0]-scalar.FromReal[T](2*math.Pi*turns), scalar.Clamp(u[0], -p.MaxTorque, p.MaxTorque)
			return angle*angle + 0.1*x[1]*x[1] + 0.001*torque*torque
		},
	}
}
