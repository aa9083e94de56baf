package sysid

import (
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/dither-control/dither/internal/num/stats"
)

// Fits returns each output's fit in percent, 100·(1 − ‖y − ŷ‖/‖y − ȳ‖), over the
// rows where it was measured. 100 is perfect, and 0 is no better than the mean.
// It is not finite for an output that does not vary or a model that overflows.
func Fits(measured, modelled mat.Matrix) []float64 {
	return compare(measured, modelled).fits()
}

func compare(measured, modelled mat.Matrix) tallies {
	rows, outputs := measured.Dims()
	tallies := make(tallies, outputs)
	for t := range rows {
		for i := range tallies {
			tallies[i].add(measured.At(t, i), modelled.At(t, i))
		}
	}
	return tallies
}

// tally sums one output's errors.
type tally struct {
	measured stats.Moments
	squares  float64
}

func (t *tally) add(measured, modelled float64) {
	if !math.IsNaN(measured) {
		t.measured.Add(measured)
		t.squares += (measured - modelled) * (measured - modelled)
	}
}

func (t *tally) rms() float64 { return math.Sqrt(t.squares / float64(max(t.measured.N, 1))) }

type tallies []tally

func (ts tallies) merge(others tallies) {
	for i := range ts {
		ts[i].measured.Merge(others[i].measured)
		ts[i].squares += others[i].squares
	}
}

func (ts tallies) fits() []float64 {
	fits := make([]float64, len(ts))
	for i, t := range ts {
		fits[i] = 100 * (1 - math.Sqrt(t.squares/t.measured.Variance()/float64(t.measured.N-1)))
	}
	return fits
}

// rms returns the mean over the outputs of the root mean square error.
func (ts tallies) rms() (mean float64) {
	for _, t := range ts {
		mean += t.rms() / float64(len(ts))
	}
	return mean
}
