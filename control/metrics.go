package control

import "math"

// StepMetrics describe a response to a step in its target. All but the steady error
// refer to the response's own change, from its first value to its final one, so they
// mean the same for a falling step or a negative gain. One that does not exist is NaN.
type StepMetrics struct {
	// RiseTime is the time from first making 10% of the change to first making 90%.
	RiseTime float64
	// Overshoot is how far the response passes its final value, and Undershoot how far
	// it goes the wrong way from its first, as shares of the change.
	Overshoot, Undershoot float64
	// SettlingTime is when the response last enters a band of 2% of the change round
	// its final value. It does not exist unless that is before the final stretch.
	SettlingTime float64
	// SteadyError is the target minus the final value.
	SteadyError float64
}

// MeasureStep returns the metrics of the samples y, where y[0] is the value at the
// moment of the step. The final value is the mean of the final stretch: the last
// tenth of the samples. Times are interpolated between samples.
func MeasureStep(y []float64, target, sampleTime float64) StepMetrics {
	const band, riseFrom, riseTo = 0.02, 0.1, 0.9
	none := math.NaN()
	m := StepMetrics{none, none, none, none, none}
	if len(y) < 2 {
		return m
	}
	stretch := len(y) - max(len(y)/10, 1)
	var final float64
	for _, v := range y[stretch:] {
		final += v
	}
	final /= float64(len(y) - stretch)
	m.SteadyError = target - final
	change := final - y[0]
	if !(math.Abs(change) > 1e-12*math.Abs(final)) {
		return m
	}

	made := func(k int) float64 { return (y[k] - y[0]) / change }
	// crossing returns when the response passes level, between samples k−1 and k.
	crossing := func(k int, level float64) float64 {
		return sampleTime * (float64(k) - (made(k)-level)/(made(k)-made(k-1)))
	}
	var highest, lowest, riseStart float64
	lastOutside := 0
	for k := 1; k < len(y); k++ {
		if highest < riseFrom && made(k) >= riseFrom {
			riseStart = crossing(k, riseFrom)
		}
		if highest < riseTo && made(k) >= riseTo {
			m.RiseTime = crossing(k, riseTo) - riseStart
		}
		if math.Abs(made(k)-1) > band {
			lastOutside = k
		}
		highest, lowest = max(highest, made(k)), min(lowest, made(k))
	}
	m.Overshoot, m.Undershoot = max(highest-1, 0), math.Abs(lowest)
	if lastOutside < stretch {
		m.SettlingTime = crossing(lastOutside+1, 1+math.Copysign(band, made(lastOutside)-1))
	}
	return m
}
