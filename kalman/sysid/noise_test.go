package sysid_test

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dither-control/dither/kalman"
	"github.com/dither-control/dither/kalman/sysid"
)

// The likeliest noise for the first half of this log rules out a frequency that the second half has.
func TestTheFilterHoldsOnUnseenRows(t *testing.T) {
	skipIfShort(t)
	log, _ := families[0].draw(11_000_076)
	rows, _, _ := log.Dims()
	for name, options := range map[string]sysid.Options{"simulator": {}, "predictor": {Predictive: true}} {
		t.Run(name, func(t *testing.T) {
			result := identify(t, options, log.Slice(0, rows/2))
			simulated, err := kalman.Simulate(result.Model, log)
			require.NoError(t, err)
			predicted, coverage := filterUnseen(t, result, log)
			assert.Greater(t, unseenFit(log, predicted), unseenFit(log, simulated))
			// The variance is estimated from as many rows as are scored, which about doubles the coverage's.
			assert.InDelta(t, 0.95, coverage, 3*math.Sqrt(2*0.95*0.05/float64(rows/2)))
		})
	}
}

func TestTheNoiseOfSeveralLogsWithDeadTimeIsRecovered(t *testing.T) {
	skipIfShort(t)
	const rows, sd = 300, 0.3
	var logs []kalman.Data
	for seed := range uint64(2) {
		u := white(seed, rows, 1)
		logs = append(logs, logOf(u, plus(lag(0.8, 4, u), white(10+seed, rows, sd))))
	}
	result := identify(t, sysid.Options{}, logs...)
	estimates, err := kalman.Filtered(result.Model, kalman.Start{}, logs[0])
	require.NoError(t, err)
	assert.InEpsilon(t, sd*sd, estimates.Outputs.Covariances[rows-1].At(0, 0), 3*math.Sqrt(2.0/(2*rows)))
}
