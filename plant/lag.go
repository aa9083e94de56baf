package plant

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/dither-control/dither/internal/limits"
)

// A Lag is the first-order lag with dead time by which most process loops are
// described:
//
//	τ·y′(t) = −y(t) + K·(u(t − L) + Load).
//
// The load, like the input, starts at t = 0 and passes through the dead time.
type Lag struct {
	Gain         float64 // K
	TimeConstant float64 // τ
	DeadTime     float64 // L, which need not be a whole number of samples
	Load         float64
	SampleTime   float64
	Disturbance  Disturbance
}

// DefaultLag returns a lag of gain 1, time constant 10 and dead time 3, sampled
// every 0.5.
func DefaultLag() Lag { return Lag{Gain: 1, TimeConstant: 10, DeadTime: 3, SampleTime: 0.5} }

// Model returns the equations of l, for [New].
func (l Lag) Model() (Model, error) {
	s, err := l.StateSpace()
	if err != nil {
		return Model{}, err
	}
	return s.Model()
}

// StateSpace samples l exactly. For the sample time h and L = d·h + f, 0 ≤ f < h,
//
//	y[k+1] = a·y[k] + K·(1 − b)·u[k−d] + K·(b − a)·u[k−d−1],
//
// where a = exp(−h/τ) and b = exp(−(h − f)/τ). The state is y, then the inputs that
// are still on their way, the latest first.
func (l Lag) StateSpace() (StateSpace, error) {
	if err := l.validate(); err != nil {
		return StateSpace{}, fmt.Errorf("plant: lag: %w", err)
	}
	const rounding = 1e-9 // so that 0.3/0.1 is three whole samples
	samples := l.DeadTime / l.SampleTime
	d, n := int(samples+rounding), 1+int(math.Ceil(samples-rounding))
	a := math.Exp(-l.SampleTime / l.TimeConstant)

	// Column j of [A B] takes u[k−j] for 0 < j < n, and column n takes u[k].
	ab := mat.NewDense(n, n+1, nil)
	column := func(delay int) int { return (delay+n-1)%n + 1 }
	ab.Set(0, 0, a)
	b := a
	if d+1 < n {
		b = math.Pow(a, float64(d+1)-samples)
		ab.Set(0, column(d+1), l.Gain*(b-a))
	}
	ab.Set(0, column(d), l.Gain*(1-b))
	for delay := 1; delay < n; delay++ {
		ab.Set(delay, column(delay-1), 1)
	}
	s := StateSpace{
		A: mat.DenseCopyOf(ab.Slice(0, n, 0, n)), B: mat.DenseCopyOf(ab.Slice(0, n, n, n+1)), C: mat.NewDense(1, n, nil),
		InputOffset: []float64{-l.Load}, SampleTime: l.SampleTime,
	}
	s.C.Set(0, 0, 1)
	if sd := l.Disturbance.InputSD; sd > 0 {
		s.ProcessNoise = new(mat.SymDense)
		s.ProcessNoise.SymOuterK(sd*sd, s.B)
	}
	if sd := l.Disturbance.OutputSD; sd != nil {
		s.MeasurementNoise = mat.NewSymDense(1, []float64{sd[0] * sd[0]})
	}
	return s, s.Validate()
}

func (l Lag) validate() error {
	switch samples := l.DeadTime / l.SampleTime; {
	case !allPositive(l.TimeConstant, l.SampleTime):
		return fmt.Errorf("the time constant %g and the sample time %g must be positive", l.TimeConstant, l.SampleTime)
	case !(samples >= 0 && samples <= limits.States-1):
		return fmt.Errorf("the dead time is %g samples, but must be from 0 to %d", samples, limits.States-1)
	}
	_, err := l.Disturbance.noise(1)
	return err
}
