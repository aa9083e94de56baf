// Package num holds the few operations on numbers that every layer needs and the
// standard library lacks.
package num

import (
	"cmp"
	"math"
	"slices"
)

// Finite reports whether x is neither infinite nor NaN.
func Finite(x float64) bool { return math.Abs(x) <= math.MaxFloat64 }

// AllFinite reports whether every value is [Finite].
func AllFinite(values []float64) bool {
	for _, x := range values {
		if !Finite(x) {
			return false
		}
	}
	return true
}

// Clamp returns the value from low to high that is nearest to x. A NaN is passed on.
func Clamp[T cmp.Ordered](x, low, high T) T { return min(max(x, low), high) }

// HalfRanges returns n typical sizes, for values of which nothing is known but their
// limits, if any: half the range between them, or 1 if that is not finite.
func HalfRanges(n int, limits [][2]float64) []float64 {
	scale := slices.Repeat([]float64{1}, n)
	for i, l := range limits {
		if half := (l[1] - l[0]) / 2; half > 0 && !math.IsInf(half, 0) {
			scale[i] = half
		}
	}
	return scale
}
