// Package sample gives an interval for the mean of repeated measurements whose
// noise may be skewed.
package sample

import (
	"math"

	"github.com/dither-control/dither/internal/num/stats"
)

// A Sample accumulates three moments. The zero value is empty.
type Sample struct {
	stats.Moments
	cubes float64 // the sum of the cubed distances from the mean
}

// Add adds y to the sample.
func (s *Sample) Add(y float64) {
	n, d := float64(s.N+1), y-s.M1
	s.cubes += d*d*d*(n-1)*(n-2)/(n*n) - 3*d*s.M2/n
	s.Moments.Add(y)
}

// Margins returns how far the 95% interval for the mean reaches below and above
// the sample mean. It needs two values.
//
// Student's interval covers too seldom when the noise has one long tail, so its
// quantiles ±t pass through Hall's (1992) transformation for skewness,
// G(t) = (∛(1 + 6a(t − a)) − 1)/(2a) with a = skewness/(6√n).
func (s *Sample) Margins() (below, above float64) {
	t, se := stats.StudentCritical(0.95, s.N-1), s.StdErr()
	n := float64(s.N)
	a := s.cubes / n / math.Pow(s.Variance(), 1.5) / (6 * math.Sqrt(n))
	if !(math.Abs(a) > 1e-9) { // symmetric, or no noise at all
		return t * se, t * se
	}
	limit := 1 / (8 * t) // G turns steep beyond this
	a = min(max(a, -limit), limit)
	g := func(t float64) float64 { return (math.Cbrt(1+6*a*(t-a)) - 1) / (2 * a) }
	return g(t) * se, -g(-t) * se
}
