package control

import "math"

// A Target gives the value that one output should have at step k. The first
// outputs that the controller can affect are those of step 1.
type Target func(k int) float64

// Constant returns the target that is always value.
func Constant(value float64) Target {
	return func(int) float64 { return value }
}

// Sine returns the target offset + amplitude·sin(2πk/period).
func Sine(offset, amplitude, period float64) Target {
	return func(k int) float64 { return offset + amplitude*math.Sin(2*math.Pi*float64(k)/period) }
}

// Square returns the target that is offset + amplitude on steps 1 to period/2,
// offset − amplitude on the rest of the period, and so on.
func Square(offset, amplitude, period float64) Target {
	return func(k int) float64 {
		if phase := math.Mod(float64(k), period); phase > 0 && phase <= period/2 {
			return offset + amplitude
		}
		return offset - amplitude
	}
}

// Step returns the target that is before until step at, and after from it on.
func Step(before, after float64, at int) Target {
	return func(k int) float64 {
		if k < at {
			return before
		}
		return after
	}
}

// Ramp returns the target offset + slope·k.
func Ramp(offset, slope float64) Target {
	return func(k int) float64 { return offset + slope*float64(k) }
}

// Samples returns the target that is values[k−1] at step k, and holds the first
// and the last value beyond them. It panics if there are none.
func Samples(values []float64) Target {
	if len(values) == 0 {
		panic("control: a target needs at least one sample")
	}
	return func(k int) float64 { return values[min(max(k, 1), len(values))-1] }
}
