package stats

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/stat/distuv"
)

// An Interval is a two-sided confidence interval. Both ends are NaN where the
// data do not give one.
type Interval struct {
	Low, High float64
}

// Contains reports whether x lies in the interval, ends included.
func (i Interval) Contains(x float64) bool { return i.Low <= x && x <= i.High }

// A Pair is an interval as a summary stores it: [low, high], or nil if there is none.
type Pair []float64

// Pair returns the interval's ends, or nil if the data do not give them.
func (i Interval) Pair() Pair {
	if math.IsNaN(i.Low) || math.IsNaN(i.High) {
		return nil
	}
	return Pair{i.Low, i.High}
}

// Ends returns low and high. Both are NaN for a nil pair.
func (p Pair) Ends() (low, high float64) {
	if p == nil {
		return math.NaN(), math.NaN()
	}
	return p[0], p[1]
}

// NormalCritical returns z such that a standard normal variable lies within ±z
// with probability level.
func NormalCritical(level float64) float64 {
	return distuv.UnitNormal.Quantile(upperTail(level))
}

// StudentCritical returns t such that Student's variable with the given degrees
// of freedom lies within ±t with probability level, or NaN for fewer than one
// degree. It costs microseconds: call it once for many samples of one size.
func StudentCritical(level float64, degrees int) float64 {
	p := upperTail(level)
	if degrees < 1 {
		return math.NaN()
	}
	return distuv.StudentsT{Sigma: 1, Nu: float64(degrees)}.Quantile(p)
}

// upperTail returns the probability below the upper end of a central interval.
func upperTail(level float64) float64 {
	if !(level > 0 && level < 1) {
		panic(fmt.Sprintf("stats: confidence level %v is not between 0 and 1", level))
	}
	return (1 + level) / 2
}

// Wilson returns Wilson's score interval for a share: the p that satisfy
//
//	(successes/n − p)² ≤ z²·p(1 − p)/n
//
// for n trials. It stays within [0, 1], and has a width even when every trial
// went the same way. Its ends are NaN for no trials.
func Wilson(successes, trials int, level float64) Interval {
	if successes < 0 || successes > trials {
		panic(fmt.Sprintf("stats: %d successes in %d trials", successes, trials))
	}
	if trials == 0 {
		return Interval{Low: math.NaN(), High: math.NaN()}
	}
	k, n, z := float64(successes), float64(trials), NormalCritical(level)
	centre := (k + z*z/2) / (n + z*z)
	half := z * math.Sqrt(k*(n-k)/n+z*z/4) / (n + z*z)
	interval := Interval{Low: centre - half, High: centre + half}
	// These two ends are exact, and rounding must not move them.
	if successes == 0 {
		interval.Low = 0
	}
	if successes == trials {
		interval.High = 1
	}
	return interval
}

// AgrestiMin returns the interval of Agresti and Min (2005) for the difference of
// two shares measured on the same n pairs, of which b succeeded only in the first
// and c only in the second. It is Wald's, after half a pair is added to each of
// the four outcomes:
//
//	(b − c ± z·√(b + c + 1 − (b − c)²/(n + 2))) / (n + 2)
//
// It is cut to [−1, 1], and has a width even when every pair went the same way.
func AgrestiMin(b, c, n int, level float64) Interval {
	lead, pairs := float64(b-c), float64(n+2)
	half := NormalCritical(level) * math.Sqrt(float64(b+c+1)-lead*lead/pairs)
	return Interval{Low: max((lead-half)/pairs, -1), High: min((lead+half)/pairs, 1)}
}
