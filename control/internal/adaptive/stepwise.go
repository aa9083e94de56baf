package adaptive

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/dither-control/dither/internal/num/linalg"
)

// A stepwise regression chooses which of many candidate terms explain a
// response. It adds and drops terms for as long as that lowers
//
//	(degrees of freedom)·ln(residual sum of squares) + Σ penalty of the terms in,
//
// by sweeping their Gram matrix (Goodnight, A tutorial on the SWEEP operator, 1979).
// Few terms are ever chosen, so only their rows of that matrix are formed.
type stepwise struct {
	columns [][]float64 // the terms, and last the response
	weights []float64

	rows              [][]float64 // valid for the chosen terms and the response
	diagonal, initial []float64   // now, and before any sweep
	chosen            []bool
	samples, freedom  int
	leastRSS          float64

	weighted, products []float64
}

const (
	// resolution is the share of a sum of squares that rounding leaves unexplained.
	resolution = 1e-11
	// spareFreedom is how many more samples than terms a fit must keep.
	spareFreedom = 2
	// forced and barred are the penalties of terms that are always and never in.
	forced = 0
	barred = math.MaxFloat64
)

func newStepwise(columns [][]float64) *stepwise {
	n := len(columns)
	return &stepwise{
		columns: columns, rows: linalg.Zeros(n, n), diagonal: vector(n), initial: vector(n), chosen: make([]bool, n-1),
		weighted: vector(len(columns[0])), products: vector(n),
	}
}

// begin starts from no terms, on as many samples as there are weights.
func (s *stepwise) begin(weights []float64, samples int, leastVariance float64) {
	s.weights, s.samples, s.freedom, s.leastRSS = weights, samples, samples, leastVariance*float64(samples)
	clear(s.chosen)
	for i, column := range s.columns {
		sum := 0.0
		for k, v := range column[:len(weights)] {
			sum += weights[k] * v * v
		}
		s.diagonal[i], s.initial[i] = sum, sum
	}
	s.formRow(len(s.chosen))
}

// formRow forms row k of the Gram matrix as the sweeps so far would have left it.
func (s *stepwise) formRow(k int) {
	n, row := len(s.weights), s.rows[k]
	weighted := floats.MulTo(s.weighted[:n], s.weights, s.columns[k][:n])
	for i, column := range s.columns {
		s.products[i] = floats.Dot(weighted, column[:n])
	}
	copy(row, s.products)
	for i, chosen := range s.chosen {
		if chosen {
			floats.AddScaled(row, -s.products[i], s.rows[i])
		}
	}
	for i, chosen := range s.chosen {
		if chosen {
			row[i] = s.rows[i][k]
		}
	}
	row[k] = s.diagonal[k]
}

// search moves to a choice of terms that no single addition or removal improves.
// It sets out from the forced terms and, as far as the samples allow, the likely
// ones: terms that move together may explain much although each alone explains nothing.
func (s *stepwise) search(penalty []float64, likely []bool) {
	for i, p := range penalty {
		if p == forced && s.canAdd(i) {
			s.sweep(i)
		}
	}
	for i, p := range penalty {
		if likely[i] && p != barred && 2*s.freedom > s.samples && s.canAdd(i) {
			s.sweep(i)
		}
	}
	for range 2 * len(penalty) { // a bound against cycles from rounding
		best, bestGain := -1, 0.0
		for i, p := range penalty {
			if p == forced || p == barred {
				continue
			}
			if gain := s.gain(i, p); gain > bestGain {
				best, bestGain = i, gain
			}
		}
		if best < 0 {
			return
		}
		s.sweep(best)
	}
}

func (s *stepwise) canAdd(i int) bool {
	return !s.chosen[i] && s.freedom > spareFreedom && s.diagonal[i] > 100*resolution*s.initial[i]
}

// gain returns the fall in the criterion from adding or dropping term i.
func (s *stepwise) gain(i int, penalty float64) float64 {
	if !s.chosen[i] && !s.canAdd(i) {
		return 0
	}
	rss, change := s.rss(), square(s.rows[len(s.chosen)][i])/math.Abs(s.diagonal[i])
	if s.chosen[i] {
		return penalty - float64(s.freedom)*math.Log1p(change/rss)
	}
	after := max(rss-change, s.floor())
	if float64(s.freedom-1)*(rss-after) < penalty*after { // since ln(1 + x) ≤ x
		return 0
	}
	return float64(s.freedom-1)*math.Log(rss/after) - penalty
}

// sweep adds or drops term k.
func (s *stepwise) sweep(k int) {
	sign := -1.0
	if !s.chosen[k] {
		sign = 1
		s.formRow(k)
	}
	pivotRow, pivot := s.rows[k], s.diagonal[k]
	for i, row := range s.rows {
		ratio := pivotRow[i] / pivot
		s.diagonal[i] -= ratio * pivotRow[i]
		if i != k && (i == len(s.chosen) || s.chosen[i]) {
			floats.AddScaled(row, -ratio, pivotRow)
			row[k] = sign * ratio
		}
	}
	floats.Scale(sign/pivot, pivotRow)
	pivotRow[k], s.diagonal[k] = -1/pivot, -1/pivot
	s.chosen[k] = !s.chosen[k]
	s.freedom -= int(sign)
}

func (s *stepwise) floor() float64 { return max(resolution*s.initial[len(s.chosen)], s.leastRSS, tiny) }

// rss returns the weighted residual sum of squares.
func (s *stepwise) rss() float64 { return max(s.diagonal[len(s.chosen)], s.floor()) }

// coefficient returns the coefficient of a term, which is zero unless it is chosen.
func (s *stepwise) coefficient(i int) float64 {
	if !s.chosen[i] {
		return 0
	}
	return s.rows[len(s.chosen)][i]
}

// covariance returns that of two coefficients.
func (s *stepwise) covariance(i, j int) float64 {
	if !s.chosen[i] || !s.chosen[j] {
		return 0
	}
	return -s.rows[i][j] * s.rss() / float64(s.freedom)
}

// score returns the size of a chosen term's coefficient in standard errors.
func (s *stepwise) score(i int) float64 {
	return math.Abs(s.coefficient(i)) / math.Sqrt(math.Abs(s.covariance(i, i)))
}

// residuals stores the residual of each sample in dst.
func (s *stepwise) residuals(dst []float64) {
	copy(dst, s.columns[len(s.chosen)])
	for i, chosen := range s.chosen {
		if chosen {
			floats.AddScaled(dst, -s.coefficient(i), s.columns[i][:len(dst)])
		}
	}
}
