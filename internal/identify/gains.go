package identify

import (
	"fmt"
	"math"

	"github.com/dither-control/dither/internal/num/stats"
)

// gains returns the steady-state gains. Unlike a free model's entries they do
// not depend on the choice of states, so they can have standard errors. Each of
// two rough ones can miss a source of error, so the larger is taken.
func (a *assessment) gains() (parameters []parameter) {
	gains := steadyGains(a.model, a.trainingRows())
	if gains == nil {
		return nil
	}
	columns := columnMoments(a.logs)
	for i, y := range a.outputs {
		drift := a.drift(i)
		for j, u := range a.inputs {
			se := max(a.jackknife(i, j), drift/columns[j].StdDev())
			parameters = append(parameters, parameter{fmt.Sprintf("gain from %s to %s", u, y), gains.At(i, j), se})
		}
	}
	return parameters
}

// jackknife returns a gain's standard error from its spread over fits that each
// left out a different share of the rows.
func (a *assessment) jackknife(output, input int) float64 {
	var spread stats.Moments
	for _, replica := range a.search.Replicas {
		gains := steadyGains(replica, a.trainingRows())
		if gains == nil {
			return math.NaN()
		}
		spread.Add(gains.At(output, input))
	}
	return float64(spread.N-1) * spread.StdErr()
}

// drift returns the typical mean of an output's simulation error over an eighth
// of a log, times a half: the error in a level that is known from a few such
// stretches. A gain is a change of level over the input's move.
func (a *assessment) drift(output int) float64 {
	const stretches = 8
	var means stats.Moments
	for log, d := range a.logs {
		var errs [stretches]stats.Moments
		for t := range a.training[log] {
			if e := d.Outputs.At(t, output) - a.simulated[log].At(t, output); !math.IsNaN(e) {
				errs[t*stretches/a.training[log]].Add(e)
			}
		}
		for _, e := range errs {
			if e.N > 0 {
				means.Add(e.Mean())
			}
		}
	}
	return means.StdDev() / 2
}
