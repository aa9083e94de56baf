package plant

import (
	"fmt"
	"math"

	"github.com/dither-control/dither/scalar"
)

// A Reactor is a stirred tank in which A → B gives off heat, cooled through a
// jacket whose temperature is the input u. With the concentration c of A, the
// temperature T and the rate r = k₀·exp(−E/(R·T))·c:
//
//	c′ = (c_f − c)/τ − r
//	T′ = (T_f − T)/τ + H·r + κ·(u − T)
//
// The state and the outputs are (c, T), in mol/l and kelvin; time is in minutes.
type Reactor struct {
	ResidenceTime         float64 // τ: the volume over the flow
	FeedConcentration     float64 // c_f
	FeedTemperature       float64 // T_f
	RateConstant          float64 // k₀
	ActivationTemperature float64 // E/R
	Heating               float64 // H = −ΔH/(ρ·Cp)
	Cooling               float64 // κ = UA/(V·ρ·Cp)
	SampleTime            float64
	Disturbance           Disturbance
}

// DefaultReactor returns the usual textbook tank: 100 l fed at 100 l/min, with
// −ΔH = 50 kJ/mol, ρ·Cp = 239 J/(l·K) and UA = 50 kJ/(min·K). At u = 300 K it has a
// stable rest at 324.5 K, where it starts, and an unstable one at 350 K.
func DefaultReactor() Reactor {
	return Reactor{
		ResidenceTime: 1, FeedConcentration: 1, FeedTemperature: 350,
		RateConstant: 7.2e10, ActivationTemperature: 8750,
		Heating: 5e4 / 239, Cooling: 5e4 / (100 * 239), SampleTime: 0.05,
	}
}

// Model returns the equations of r, for [New].
func (r Reactor) Model() (Model, error) {
	if !allPositive(r.ResidenceTime, r.FeedConcentration, r.FeedTemperature, r.RateConstant,
		r.ActivationTemperature, r.Heating, r.Cooling, r.SampleTime) {
		return Model{}, fmt.Errorf("plant: reactor: every constant must be positive in %+v", r)
	}
	noise, err := r.Disturbance.noise(2)
	if err != nil {
		return Model{}, fmt.Errorf("plant: reactor: %w", err)
	}
	return Model{
		Inputs: 1, Outputs: 2, SampleTime: r.SampleTime, Noise: noise,
		Initial: []float64{0.87725294608097, 324.475443431599},
		Real:    reactorEquations[float64](&r), Complex: reactorEquations[complex128](&r),
	}, nil
}

// reactorEquations integrates by Runge–Kutta steps of varying length. When the tank
// ignites, its reaction runs a thousand times faster than at rest, so a fixed
// length would be either unstable or slow.
func reactorEquations[T scalar.Number](r *Reactor) Equations[T] {
	return Equations[T]{
		Output: measureState[T],
		Next: func(next, x, u []T, at *Instant) {
			c, t, jacket := x[0], x[1], disturbed(u[0], at)
			for left := 1.0; left > 0; {
				part := r.stepPart(left, scalar.Real(c), scalar.Real(t))
				h := scalar.FromReal[T](part * r.SampleTime)
				c1, t1 := reactorSlopes(r, c, t, jacket)
				c2, t2 := reactorSlopes(r, c+h*0.5*c1, t+h*0.5*t1, jacket)
				c3, t3 := reactorSlopes(r, c+h*0.5*c2, t+h*0.5*t2, jacket)
				c4, t4 := reactorSlopes(r, c+h*c3, t+h*t3, jacket)
				c, t = c+h*(1.0/6)*(c1+2*c2+2*c3+c4), t+h*(1.0/6)*(t1+2*t2+2*t3+t4)
				left -= part
			}
			next[0], next[1] = c, t
		},
	}
}

func reactorSlopes[T scalar.Number](r *Reactor, c, t, jacket T) (dc, dt T) {
	rate := scalar.Scale(r.RateConstant, scalar.Exp(scalar.FromReal[T](-r.ActivationTemperature)/t)) * c
	dc = scalar.Scale(1/r.ResidenceTime, scalar.FromReal[T](r.FeedConcentration)-c) - rate
	dt = scalar.Scale(1/r.ResidenceTime, scalar.FromReal[T](r.FeedTemperature)-t) +
		scalar.Scale(r.Heating, rate) + scalar.Scale(r.Cooling, jacket-t)
	return dc, dt
}

// stepPart returns the next step as a part of the sample time: the largest power
// of two that is at most left, and short against the fastest mode. Powers of two
// keep the steps the same under a small change of the state, as a derivative needs.
func (r *Reactor) stepPart(left, c, t float64) float64 {
	const reach, smallest = 0.1, 1.0 / (1 << 16)
	k := r.RateConstant * math.Exp(-r.ActivationTemperature/t)
	fastest := 1/r.ResidenceTime + r.Cooling + k*(1+r.Heating*math.Abs(c)*r.ActivationTemperature/(t*t))
	part := 1.0
	for part > left || part > smallest && part*r.SampleTime*fastest > reach {
		part /= 2
	}
	return part
}
