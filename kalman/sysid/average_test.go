package sysid_test

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dither-control/dither/kalman"
	"github.com/dither-control/dither/kalman/sysid"
)

func averaged(result *sysid.Result) bool { return strings.Contains(result.Chosen.Method, "cascades") }

// The best recipe alone falls 12 points short of this log's slow plant.
func TestAveragingSteadiesTheModelOfADisturbedLog(t *testing.T) {
	skipIfShort(t)
	log, clean := families[4].draw(5_004_000)
	rows, _, _ := log.Dims()
	result := identify(t, sysid.Options{}, log.Slice(0, rows/2))
	assert.True(t, averaged(result))
	simulated, err := kalman.Simulate(result.Model, log)
	require.NoError(t, err)
	assert.Greater(t, unseenFit(log, simulated), unseenFit(log, clean)-5)
	assert.Len(t, result.Model.Initial, result.Chosen.Order+result.DelayStates)
}

func TestAnAverageKeepsToTheOrderAndRepeats(t *testing.T) {
	u := white(1, 120, 1)
	data := logOf(u, plus(lag(0.7, 0, u), white(2, 120, 0.5)))
	logs := []kalman.Data{data.Slice(0, 70), data.Slice(70, 120)}
	result := identify(t, sysid.Options{Order: 2}, logs...)
	assert.True(t, averaged(result))
	assert.Len(t, result.Model.Initial, 2)
	assert.InDelta(t, 1/(1-0.7), result.Gains.At(0, 0), 3*result.GainErrors.At(0, 0))
	assert.Equal(t, result.Model, identify(t, sysid.Options{Order: 2}, logs...).Model)
}

// Short cascades cannot answer at once and again much later.
func TestAPlantWithAnEchoIsNotAveraged(t *testing.T) {
	skipIfShort(t)
	const rows, echo = 300, 9
	u := white(1, rows, 1)
	clean := plus(lag(0, 0, u), lag(0, echo, u))
	result := identify(t, sysid.Options{}, logOf(u, plus(clean, white(2, rows, 0.1))))
	assert.False(t, averaged(result))
	assert.Greater(t, simulationFit(t, result, logOf(u, clean)), 95.0)
}
