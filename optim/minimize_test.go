package optim_test

import (
	"context"
	"errors"
	"math"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dither-control/dither/optim"
)

// walker steps from 0 to −1, −2 and so on if the loss is x, measuring half a unit to each side.
func walker(t *testing.T) *optim.SA {
	t.Helper()
	return newSA(t, optim.Space{Start: []float64{0}}, optim.SAConfig{Estimator: optim.FDSA{}, Gains: unitGains})
}

func slope(q optim.Query) (optim.Measurement, error) { return optim.Measurement{Loss: q.X[0]}, nil }

func TestAFailureKeepsTheBestPointAndGivesTheReason(t *testing.T) {
	broken := errors.New("broken")
	for stop, cause := range map[optim.Stop]error{optim.StopNotFinite: nil, optim.StopFailed: broken} {
		result, err := optim.Minimize(t.Context(), walker(t), func(q optim.Query) (optim.Measurement, error) {
			if q.X[0] < -3 {
				return optim.Measurement{Loss: math.NaN()}, cause
			}
			return slope(q)
		}, optim.Options{Budget: 100})
		require.ErrorContains(t, err, "measurement 8")
		assert.Equal(t, cause != nil, errors.Is(err, broken))
		assert.Equal(t, optim.Result{X: []float64{-2.5}, Measurements: 8, Stop: stop}, result)
	}
}

func TestCancelingKeepsTheEstimate(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	result, err := optim.Minimize(ctx, walker(t), slope, optim.Options{Budget: 100, Observe: func(n int, _ []float64) {
		if n == 4 {
			cancel()
		}
	}})
	require.ErrorIs(t, err, context.Canceled)
	assert.Equal(t, optim.Result{X: []float64{-2}, Measurements: 4, Stop: optim.StopCanceled}, result)
}

func TestConfirmingMeasurementsComeOutOfTheBudget(t *testing.T) {
	result, err := optim.Minimize(t.Context(), walker(t), slope, optim.Options{Budget: 10, Confirm: 4})
	require.NoError(t, err)
	assert.Equal(t, optim.Result{X: []float64{-3}, Measurements: 10, Stop: optim.StopBudget, Interval: &optim.Interval{Low: -3, High: -3}}, result)
}

func withJournal(t *testing.T, path string, o optim.Optimizer, loss optim.Loss, budget int) (optim.Result, error) {
	t.Helper()
	journal, err := optim.OpenJournal(path)
	require.NoError(t, err)
	defer func() { require.NoError(t, journal.Close()) }()
	return optim.Minimize(t.Context(), o, journal.Wrap(loss), optim.Options{Budget: budget})
}

func TestAJournalDropsATornLineAndRefusesAnotherSearch(t *testing.T) {
	path := filepath.Join(t.TempDir(), "search")
	_, err := withJournal(t, path, walker(t), slope, 6)
	require.NoError(t, err)
	whole, err := os.ReadFile(path)
	require.NoError(t, err)
	require.NoError(t, os.WriteFile(path, whole[:len(whole)-4], 0o600))

	result, err := withJournal(t, path, walker(t), slope, 6)
	require.NoError(t, err)
	assert.Equal(t, []float64{-3}, result.X)
	mended, err := os.ReadFile(path)
	require.NoError(t, err)
	assert.Equal(t, string(whole), string(mended))

	other := walker(t)
	other.Reset([]float64{1}, 0)
	_, err = withJournal(t, path, other, slope, 6)
	assert.ErrorIs(t, err, optim.ErrOtherSearch)
}

func TestAJournalLeavesOtherFilesAlone(t *testing.T) {
	path := filepath.Join(t.TempDir(), "notes")
	require.NoError(t, os.WriteFile(path, []byte("my notes"), 0o600))
	_, err := optim.OpenJournal(path)
	require.ErrorContains(t, err, "not a journal")
	text, err := os.ReadFile(path)
	require.NoError(t, err)
	assert.Equal(t, "my notes", string(text))
}

func TestAStoredJournalPlaysBack(t *testing.T) {
	stored, err := os.ReadFile("../testdata/format1/minimize/search.journal")
	require.NoError(t, err)
	path := filepath.Join(t.TempDir(), "search")
	require.NoError(t, os.WriteFile(path, stored, 0o600))
	result, err := withJournal(t, path, walker(t), func(optim.Query) (optim.Measurement, error) {
		return optim.Measurement{}, errors.New("every measurement is in the journal")
	}, 6)
	require.NoError(t, err)
	assert.Equal(t, []float64{-3}, result.X)
}

func TestMRASFindsTheGlobalMinimumAmongMany(t *testing.T) {
	rastrigin := func(x []float64) (loss float64) {
		for _, v := range x {
			loss += 10 + v*v - 10*math.Cos(2*math.Pi*v)
		}
		return loss
	}
	search, err := optim.NewMRAS(optim.Space{Start: []float64{3, -3}}, optim.MRASConfig{Samples: 500, Memory: 0.5})
	require.NoError(t, err)
	for search.Iterations() < 50 {
		drive(search, 1, rastrigin)
	}
	assert.InDeltaSlice(t, []float64{0, 0}, search.Estimate(), 0.05)
}

// Dividing by the density makes the elite stand for the level set itself, wherever
// the sample was centred. Here that is an interval about 0, sampled from about 1.
func TestMRASWeighsByTheInverseDensity(t *testing.T) {
	search, err := optim.NewMRAS(optim.Space{Start: []float64{1}}, optim.MRASConfig{Samples: 10_000, Elite: 0.5})
	require.NoError(t, err)
	drive(search, 10_000, func(x []float64) float64 { return x[0] * x[0] })
	assert.InDelta(t, 0, search.Estimate()[0], 0.05, "the unweighted mean would be 0.3")
}
