package stats

import (
	"fmt"
	"math"
	"slices"
)

// Quantile returns the p-quantile of values sorted in increasing order, or NaN
// if there are none. It interpolates at the position p·(n − 1), as R and NumPy
// do by default. Infinite values are allowed.
func Quantile(sorted []float64, p float64) float64 {
	if !(p >= 0 && p <= 1) {
		panic(fmt.Sprintf("stats: quantile %v is not between 0 and 1", p))
	}
	if len(sorted) == 0 {
		return math.NaN()
	}
	whole, fraction := math.Modf(p * float64(len(sorted)-1))
	i := int(whole)
	if fraction == 0 || sorted[i] == sorted[i+1] {
		return sorted[i]
	}
	return (1-fraction)*sorted[i] + fraction*sorted[i+1]
}

// Median returns the median of values in any order, and leaves them as they are.
func Median(values []float64) float64 {
	return Quantile(slices.Sorted(slices.Values(values)), 0.5)
}
