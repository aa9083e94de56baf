package plant

import "github.com/dither-control/dither/scalar"

// Yaz returns the plant of Yaz (1987), whose noise grows with its state:
//
//	y₁⁺ = −0.5·y₁ + 0.3·y₂ + ‖y‖·w
//	y₂⁺ = 1.1·y₂ + u₂
//
// with w = ±0.5 equally likely, from y = (2, 1). The first input does nothing,
// and the second reaches y₁ only after a further step.
func Yaz() Model {
	return Model{
		Inputs:  2,
		Outputs: 2,
		Initial: []float64{2, 1},
		Noise:   []Noise{TwoPoint{Low: -0.5, High: 0.5, P: 0.5}},
		Real:    Equations[float64]{Next: yazNext[float64]},
		Complex: Equations[complex128]{Next: yazNext[complex128]},
	}
}

func yazNext[T scalar.Number](next, y, u []T, at *Instant) {
	next[0] = -0.5*y[0] + 0.3*y[1] + scalar.Norm(y)*scalar.FromReal[T](at.Noise[0])
	next[1] = 1.1*y[1] + u[1]
}
