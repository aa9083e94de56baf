package scalar_test

import (
	"testing"

	"github.com/dither-control/dither/scalar"
)

func rectifiedDot[T scalar.Number](w []float64, x []T) (sum T) {
	for i, v := range x {
		if scalar.Real(v) >= 0 {
			sum += scalar.FromReal[T](w[i]) * v
		}
	}
	return sum
}

func BenchmarkGenericLoop(b *testing.B) {
	w, x, z := make([]float64, 1000), make([]float64, 1000), make([]complex128, 1000)
	b.Run("real", func(b *testing.B) {
		for b.Loop() {
			rectifiedDot(w, x)
		}
	})
	b.Run("complex", func(b *testing.B) {
		for b.Loop() {
			rectifiedDot(w, z)
		}
	})
}
