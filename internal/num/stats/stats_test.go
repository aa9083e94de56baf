package stats_test

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"gonum.org/v1/gonum/stat"
	"pgregory.net/rapid"

	"github.com/dither-control/dither/internal/num/stats"
	"github.com/dither-control/dither/internal/num/stream"
)

func TestMergedMomentsMatchTwoPasses(t *testing.T) {
	samples := rapid.SliceOfN(rapid.Float64Range(-100, 100), 2, 40)
	for seed := range 100 {
		values := samples.Example(seed)
		split := seed % (len(values) + 1)
		m := stats.Of(values[:split])
		m.Merge(stats.Of(values[split:]))

		mean, variance := stat.MeanVariance(values, nil)
		assert.Equal(t, len(values), m.N)
		assert.InDelta(t, mean, m.Mean(), 1e-11)
		assert.InDelta(t, variance, m.Variance(), 1e-9)
	}
}

func TestLargeMeanKeepsTheVariance(t *testing.T) {
	assert.InDelta(t, 30, stats.Of([]float64{1e9 + 4, 1e9 + 7, 1e9 + 13, 1e9 + 16}).Variance(), 1e-6)
}

func TestMissingStatisticsAreNaN(t *testing.T) {
	one := stats.Of([]float64{3})
	for _, x := range []float64{
		stats.Moments{}.Mean(), one.Variance(), one.Interval(0.95).Low,
		stats.Wilson(0, 0, 0.95).High, stats.Median(nil),
	} {
		assert.True(t, math.IsNaN(x))
	}
}

func TestCriticalValuesMatchTheTables(t *testing.T) {
	assert.InDelta(t, 1.959964, stats.NormalCritical(0.95), 1e-6)
	assert.InDelta(t, 12.706205, stats.StudentCritical(0.95, 1), 1e-6)
	assert.InDelta(t, 3.169273, stats.StudentCritical(0.99, 10), 1e-6)
	assert.InDelta(t, 1.959964, stats.StudentCritical(0.95, 100_000_000), 1e-5)
}

func TestStudentIntervalCovers(t *testing.T) {
	const trials = 2000
	rng, covered := stream.New(1), 0
	for range trials {
		sample := []float64{rng.NormFloat64(), rng.NormFloat64(), rng.NormFloat64()}
		if stats.Of(sample).Interval(0.9).Contains(0) {
			covered++
		}
	}
	assert.InDelta(t, 0.9, float64(covered)/trials, 4*math.Sqrt(0.9*0.1/trials))
}

func TestWilsonEndsSolveTheScoreEquation(t *testing.T) {
	const n = 20.0
	z := stats.NormalCritical(0.95)
	for k := range int(n) + 1 {
		interval, share := stats.Wilson(k, n, 0.95), float64(k)/n
		for _, p := range []float64{interval.Low, interval.High} {
			assert.InDelta(t, z*z*p*(1-p)/n, (share-p)*(share-p), 1e-12)
		}
		assert.True(t, interval.Contains(share))
		assert.Less(t, interval.Low, interval.High)
	}
}

func TestQuantile(t *testing.T) {
	assert.InDelta(t, 1.75, stats.Quantile([]float64{1, 2, 4, 8}, 0.25), 1e-15)
	assert.Equal(t, 8.0, stats.Quantile([]float64{1, 2, 4, 8}, 1))
	assert.Equal(t, 2.0, stats.Median([]float64{math.Inf(1), 2, 1}))
	assert.Equal(t, math.Inf(1), stats.Median([]float64{math.Inf(1), 2}))
}

func TestPairedCountsWinsAndLosses(t *testing.T) {
	var p, q stats.Paired
	p.Add(1, 2)
	q.Add(5, 1)
	q.Add(0, 6)
	q.Add(3, 3)
	p.Merge(q)
	assert.Equal(t, []int{4, 2, 1}, []int{p.Difference.N, p.Lower, p.Higher})
	assert.InDelta(t, -0.75, p.Difference.Mean(), 1e-15)
}

func TestAgrestiMin(t *testing.T) {
	// The example of diffpropci.mp in the R package PropCIs.
	i := stats.AgrestiMin(20, 40, 160, 0.95)
	assert.InDeltaSlice(t, []float64{-0.21601726, -0.03089632}, []float64{i.Low, i.High}, 1e-8)

	unanimous := stats.AgrestiMin(4, 0, 4, 0.95)
	assert.True(t, unanimous.Contains(0.5) && unanimous.Contains(1) && !unanimous.Contains(1.01))
}
