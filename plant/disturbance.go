package plant

import (
	"fmt"
	"math"
	"slices"

	"github.com/dither-control/dither/scalar"
)

// A Disturbance is the Gaussian noise on a built-in plant. The zero value is none.
type Disturbance struct {
	// InputSD is the standard deviation of noise that adds to the input, after
	// any limit. It is drawn once a step.
	InputSD float64
	// OutputSD, if set, has that of the measurement noise on each output.
	OutputSD []float64
}

// noise returns w for a plant with one input: the input's noise and then each
// output's, or nothing if all are zero.
func (d Disturbance) noise(outputs int) ([]Noise, error) {
	if d.OutputSD != nil && len(d.OutputSD) != outputs {
		return nil, fmt.Errorf("OutputSD has %d entries, but there are %d outputs", len(d.OutputSD), outputs)
	}
	sds := make([]float64, 1+outputs)
	sds[0] = d.InputSD
	copy(sds[1:], d.OutputSD)
	noise := make([]Noise, len(sds))
	for i, sd := range sds {
		if !(sd >= 0) || math.IsInf(sd, 0) {
			return nil, fmt.Errorf("a standard deviation is %g, but must be finite and not negative", sd)
		}
		noise[i] = Normal{SD: sd}
	}
	if slices.Max(sds) == 0 {
		return nil, nil
	}
	return noise, nil
}

// disturbed returns the input u with its noise.
func disturbed[T scalar.Number](u T, at *Instant) T {
	if len(at.Noise) == 0 {
		return u
	}
	return u + scalar.FromReal[T](at.Noise[0])
}

// measure adds the measurement noise to y.
func measure[T scalar.Number](y []T, at *Instant) {
	for i := 1; i < len(at.Noise); i++ {
		y[i-1] += scalar.FromReal[T](at.Noise[i])
	}
}

// measureState is the output equation of a plant whose outputs are its state.
func measureState[T scalar.Number](y, x, _ []T, at *Instant) {
	copy(y, x)
	measure(y, at)
}

// allPositive reports whether every value is above zero and finite.
func allPositive(values ...float64) bool {
	return !slices.ContainsFunc(values, func(v float64) bool { return !(v > 0) || math.IsInf(v, 0) })
}
