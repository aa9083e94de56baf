package adaptive

import (
	"gonum.org/v1/gonum/floats"
)

// A filter is recursive least squares for the law's parameters θ: a Kalman filter
// whose state is θ. The covariance is kept as P = U·D·Uᵀ, with U unit upper
// triangular and D diagonal, which stays positive however widely the weights of
// the data differ (Bierman, Factorization Methods for Discrete Sequential
// Estimation, 1977).
type filter struct {
	upper    []float64 // the columns of U above the diagonal, one after another
	diagonal []float64
	// gain is the last update's Kalman gain.
	gain, unit []float64
}

func newFilter(n int) *filter {
	return &filter{upper: vector(n * (n - 1) / 2), diagonal: vector(n), gain: vector(n), unit: vector(n)}
}

func (f *filter) reset(variance []float64) {
	clear(f.upper)
	copy(f.diagonal, variance)
}

// update takes in that ψᵀθ was measured with the given variance. It sets the
// gain, by which θ should move for each unit of innovation, and returns the
// variance of that innovation.
func (f *filter) update(psi []float64, variance float64) float64 {
	rest := f.upper
	for j, d := range f.diagonal {
		column, gain := rest[:j], f.gain[:j]
		rest = rest[j:]
		if d == 0 { // θⱼ is fixed
			f.gain[j] = 0
			continue
		}
		projected := psi[j] + floats.Dot(column, psi[:j])
		v := d * projected
		f.gain[j] = v
		if v == 0 {
			continue
		}
		lambda, total := -projected/variance, variance+v*projected
		f.diagonal[j] = d * variance / total
		variance = total
		for i, u := range column {
			column[i] = u + lambda*gain[i]
			gain[i] += v * u
		}
	}
	floats.Scale(1/variance, f.gain)
	return variance
}

// forget discounts all that has been learned by the factor 1 − rate.
func (f *filter) forget(rate float64) { floats.Scale(1/(1-rate), f.diagonal) }

// variance returns Pᵢᵢ.
func (f *filter) variance(i int) float64 {
	sum := f.diagonal[i]
	for j := i + 1; j < len(f.diagonal); j++ {
		sum += square(f.upper[j*(j-1)/2+i]) * f.diagonal[j]
	}
	return sum
}

// bound keeps forgetting from raising Pᵢᵢ far above limit where the data say
// nothing, by a made-up measurement that θᵢ is what it is. It reports whether it did.
func (f *filter) bound(i int, limit float64) bool {
	if f.variance(i) <= 2*limit {
		return false
	}
	f.unit[i] = 1
	f.update(f.unit, limit)
	f.unit[i] = 0
	return true
}
