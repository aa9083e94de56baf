package subsys

import (
	"context"
	"math"
	"math/cmplx"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/mat"

	"github.com/dither-control/dither/scalar"
)

func ends(i Interval) []float64 { return []float64{i.Low, i.High} }

// knownVariances is a sum of two normal parts, each mean with a variance of one.
func knownVariances(scale float64) Problem {
	known := func(variance float64) map[string]float64 {
		return map[string]float64{"variance": variance * scale * scale}
	}
	return Problem{
		Parts: []Source{
			{Sample: Normal{N: 4, Mean: 1 * scale}, Known: known(4)},
			{Sample: Normal{N: 9, Mean: 2 * scale}, Known: known(9)},
		},
		System: Source{Sample: Normal{N: 2, Mean: 6 * scale}, Known: known(2)},
		Link:   sum,
	}
}

func TestNormalMeansAreWeightedByPrecisionInAnyUnits(t *testing.T) {
	for _, scale := range []float64{1, 1e-12, 1e12} {
		fit := mustFit(t, knownVariances(scale))
		k := fit.Index("system", "mean")
		// The parts say 3 with variance 2, and the system 6 with variance 1.
		mean, se := 5*scale, math.Sqrt(2.0/3)*scale
		want := []float64{mean - z95*se, mean + z95*se}
		assert.InEpsilon(t, mean, fit.Estimates()[k].Value, 1e-10)
		assert.InEpsilon(t, se, fit.Estimates()[k].StandardError, 1e-10)
		assert.InEpsilonSlice(t, want, ends(mustProfile(t, fit, k)), 1e-6)
		asymptotic, err := fit.Asymptotic(k, 0.95)
		require.NoError(t, err)
		assert.InEpsilonSlice(t, want, ends(asymptotic), 1e-10)

		const resamples = 2000
		bootstrap, err := fit.Bootstrap(t.Context(), resamples, 1)
		require.NoError(t, err)
		percentiles, err := bootstrap.Interval(k, 0.95)
		require.NoError(t, err)
		assert.InDeltaSlice(t, want, ends(percentiles), 4*2.67*se/math.Sqrt(resamples)) // 2.67 is for a 2.5% quantile

		agreement, err := fit.Agreement()
		require.NoError(t, err)
		p := math.Erfc(math.Sqrt(1.5)) // the difference is 3, with variance 3
		assert.Equal(t, 1, agreement.Degrees)
		assert.InDelta(t, 3, agreement.Statistic, 1e-9)
		assert.InDelta(t, p, agreement.PValue, 1e-9)
		assert.InDelta(t, p, bootstrap.PValue, 4*math.Sqrt(p*(1-p)/resamples))
	}
}

func TestInformationOfASeries(t *testing.T) {
	// The data agree exactly, so θ̂ = (0.8, 0.5), h = 0.4 and h′ = (0.5, 0.8) in (1.6).
	fit := mustFit(t, problemOf(Series, Bernoulli{12, 30}, Bernoulli{8, 10}, Bernoulli{10, 20}))
	information, indices := fit.Information()
	const system = 30 / (0.4 * 0.6)
	want := mat.NewDense(2, 2, []float64{system*0.25 + 10/0.16, system * 0.4, system * 0.4, system*0.64 + 20/0.25})
	assert.Equal(t, []int{0, 1}, indices)
	assert.True(t, mat.EqualApprox(want, information, 1e-9), "%v", mat.Formatted(information))
}

func TestPartsThatNeverFailed(t *testing.T) {
	fit := mustFit(t, problemOf(Series, Bernoulli{5, 5}, Bernoulli{20, 20}, Bernoulli{30, 30}))
	bootstrap, err := fit.Bootstrap(t.Context(), 50, 1)
	require.NoError(t, err)
	// L = 25·log p₁ + 35·log p₂, and the least-tested part bounds the system.
	for k, trials := range []float64{25, 35, 25} {
		assert.InDelta(t, 1, fit.Estimates()[k].Value, 0)
		for _, method := range []func(int, float64) (Interval, error){fit.Profile, fit.Asymptotic, bootstrap.Interval} {
			interval, err := method(k, 0.95)
			require.NoError(t, err)
			assert.InDeltaSlice(t, []float64{math.Exp(-z95 * z95 / 2 / trials), 1}, ends(interval), 1e-6)
		}
	}
}

func TestMeanLifeWithoutAFailureHasALowerBound(t *testing.T) {
	p := problemOf(same, Exponential{Time: 1000, Censored: true}, Poisson{Exposure: 4000})
	p.Derived = []Derived{{Name: "life", Max: math.Inf(1), Value: func(system, _ []complex128) complex128 { return 1 / system[0] }}}
	fit := mustFit(t, p)
	interval := mustProfile(t, fit, fit.Index("", "life"))
	assert.InEpsilon(t, 5000/(z95*z95/2), interval.Low, 1e-5)
	assert.True(t, math.IsInf(interval.High, 1))
}

func TestACategoryOfAMultinomialIsBinomial(t *testing.T) {
	multinomial := mustFit(t, problemOf(same, Multinomial{[]float64{2, 0, 0, 1}}, Multinomial{[]float64{5, 0, 0, 12}}))
	for k, count := range []float64{7, 0, 0, 13} {
		binomial := mustFit(t, problemOf(same, Bernoulli{}, Bernoulli{count, 20}))
		assert.InDeltaSlice(t, ends(mustProfile(t, binomial, 0)), ends(mustProfile(t, multinomial, k)), 1e-5)
	}
	agreement, err := multinomial.Agreement()
	require.NoError(t, err)
	assert.Equal(t, 3, agreement.Degrees)
}

func TestParametersThatCannotBeToldApartAreNamed(t *testing.T) {
	ignoreLast := func(system, parts []complex128) { Series(system, parts[:3]) }
	fit := mustFit(t, problemOf(ignoreLast, Bernoulli{12, 20}, Bernoulli{}, Bernoulli{9, 10}, Bernoulli{}, Bernoulli{}))
	assert.Equal(t, [][]int{{0, 2}, {3}}, fit.Confounded())
	for k, want := range []float64{math.NaN(), 0.9, math.NaN(), math.NaN(), 0.6} {
		assert.InDelta(t, want, fit.Estimates()[k].Value, 1e-7)
		assert.Equal(t, math.IsNaN(want), math.IsNaN(mustProfile(t, fit, k).Low))
	}
	agreement, err := fit.Agreement()
	require.NoError(t, err)
	assert.Zero(t, agreement.Degrees)
}

func TestOneUntestedPartFollowsFromTheRest(t *testing.T) {
	fit := mustFit(t, problemOf(sum, Exponential{Failures: 10, Time: 2e6}, Exponential{Failures: 4, Time: 2e6}, Exponential{}))
	assert.Empty(t, fit.Confounded())
	assert.InEpsilon(t, 3e-6, fit.Estimates()[1].Value, 1e-7)
}

func TestAgreementFindsAWrongLink(t *testing.T) {
	for _, c := range []struct {
		link        Link
		contradicts bool
	}{{Series, false}, {Parallel, true}} {
		agreement, err := mustFit(t, problemOf(c.link, Bernoulli{25, 40}, Bernoulli{80, 100}, Bernoulli{78, 100})).Agreement()
		require.NoError(t, err)
		assert.Equal(t, c.contradicts, agreement.PValue < 0.05)
	}
}

func TestBadProblems(t *testing.T) {
	withKnown := func(name string, value float64) Problem {
		p := problemOf(same, Bernoulli{1, 2}, Bernoulli{1, 2})
		p.Parts[0].Known = map[string]float64{name: value}
		return p
	}
	tooLarge := func(system, parts []complex128) { system[0] = 2 + parts[0] }
	short := func(system, parts []complex128) { system[0], system[1] = parts[0], parts[0]/2 }
	for want, p := range map[string]Problem{
		"no parts":                      problemOf(Series, Bernoulli{}),
		"no link":                       problemOf(nil, Bernoulli{}, Bernoulli{}),
		"part1: it has no sample":       problemOf(Series, Bernoulli{}, nil),
		"3 successes in 2 trials":       problemOf(Series, Bernoulli{3, 2}, Bernoulli{}),
		"too few or too alike":          problemOf(same, Normal{}, Normal{N: 1}),
		`no parameter "q"`:              withKnown("q", 0.5),
		"lie from 0 to 1":               withKnown("p", 2),
		"makes the data impossible":     withKnown("p", 1),
		"the link gives system.p = 2.5": problemOf(tooLarge, Bernoulli{1, 2}, Bernoulli{1, 2}),
		"add up to":                     problemOf(short, Multinomial{[]float64{3, 1}}, Bernoulli{1, 20}),
	} {
		_, err := Maximize(p)
		require.ErrorContains(t, err, want)
	}
}

func TestBootstrapStopsWithItsContext(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	_, err := mustFit(t, knownVariances(1)).Bootstrap(ctx, 10, 1)
	require.ErrorIs(t, err, context.Canceled)
}

func TestUntestedPartsThatCanChangePlacesAreNamed(t *testing.T) {
	// Only 0.2 and 0.6 give this mean and variance, but in either order.
	fit := mustFit(t, problemOf(moments, Normal{N: 1000, Mean: 0.8, Squares: 400}, Bernoulli{}, Bernoulli{}))
	assert.Equal(t, [][]int{{0, 1}}, fit.Confounded())
	assert.InDelta(t, 0.4, fit.Estimates()[3].Value, 1e-7)
}

func TestALinkThatIsFlatAtTheFirstGuessDeterminesNothing(t *testing.T) {
	survival := func(system, parts []complex128) { system[0] = parts[0] * cmplx.Exp(-1000*parts[1]) }
	fit := mustFit(t, problemOf(survival, Bernoulli{}, Bernoulli{9, 10}, Poisson{}))
	assert.True(t, math.IsNaN(fit.Estimates()[2].Value))
}

func TestWeakestLinkHasAKink(t *testing.T) {
	known := map[string]float64{"variance": 1}
	fit := mustFit(t, Problem{
		Parts:  []Source{{Sample: Normal{N: 1, Mean: 0}, Known: known}, {Sample: Normal{N: 1, Mean: 0.3}, Known: known}},
		System: Source{Sample: Normal{N: 1, Mean: 1.2}, Known: known},
		Link:   func(system, parts []complex128) { system[0] = scalar.Min(parts[0], parts[2]) },
	})
	// At the maximum and above it both parts equal the system, so all three values are pooled.
	k := fit.Index("system", "mean")
	assert.InDelta(t, 0.5, fit.Estimates()[k].Value, 1e-3)
	assert.InDelta(t, 0.5+z95/math.Sqrt(3), mustProfile(t, fit, k).High, 1e-3)
}
