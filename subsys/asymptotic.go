package subsys

import (
	"fmt"
	"math"

	"github.com/dither-control/dither/internal/num/stats"
)

// Asymptotic returns the interval for quantity k from the normal approximation
// of Theorem 1.4, at a level such as 0.95. The approximation is made on the
// logit of a chance and on the logarithm of a rate or variance, so the interval
// stays in range. On the edge of the range it fails, and [Fit.Profile] answers.
func (f *Fit) Asymptotic(k int, level float64) (Interval, error) {
	z := critical(level)
	q, center, sd := f.model.quantities[k], f.information.values[k], f.information.errors[k]
	if !f.isRegular(k) {
		return f.Profile(k, level)
	}
	du := z * sd / q.stretch(center)
	return Interval{q.shift(center, -du), q.shift(center, du)}.holding(f.estimates[k].Value), nil
}

// isRegular reports whether quantity k is estimated inside its range, with a standard error.
func (f *Fit) isRegular(k int) bool {
	return f.estimates[k].StandardError > 0 && !f.model.quantities[k].onEdge(f.information.values[k])
}

// holding returns the interval, widened if need be to hold x.
func (i Interval) holding(x float64) Interval { return Interval{min(i.Low, x), max(i.High, x)} }

// critical returns z, such that a standard normal variable is within ±z with the chance level.
func critical(level float64) float64 {
	if level <= 0 || level >= 1 || math.IsNaN(level) {
		panic(fmt.Sprintf("subsys: the level of an interval must lie between 0 and 1, not %g", level))
	}
	return stats.NormalCritical(level)
}
