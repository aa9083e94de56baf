package subsys

import (
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/dither-control/dither/internal/num/stats"
)

const replicates = 1000

// Tables 1.1 to 1.3 print the 2.5% and 97.5% points of 1,000 estimates.
func TestPublishedSyntheticProblem(t *testing.T) {
	if testing.Short() {
		t.Skip("fits thousands of data sets")
	}
	for _, c := range []struct {
		system, parts int
		printed       [2][]float64 // for the mean and the variance
	}{
		{10, 10, [2][]float64{{0.345, 0.879}, {0.241, 0.474}}},
		{10, 100, [2][]float64{{0.476, 0.710}, {0.341, 0.439}}},
		{100, 10, [2][]float64{{0.500, 0.724}, {0.313, 0.445}}},
		{100, 100, [2][]float64{{0.525, 0.688}, {0.360, 0.433}}},
		{1000, 1000, [2][]float64{{0.573, 0.626}, {0.387, 0.412}}},
	} {
		rng := seeded(1)
		var values [2][]float64
		for range replicates {
			fit := mustFit(t, synthetic(rng, c.system, c.parts))
			values[0], values[1] = append(values[0], fit.estimates[2].Value), append(values[1], fit.estimates[3].Value)
		}
		for i, printed := range c.printed {
			slices.Sort(values[i])
			measured := []float64{stats.Quantile(values[i], 0.025), stats.Quantile(values[i], 0.975)}
			t.Logf("n = %d, nⱼ = %d: %.3f, printed %.3f", c.system, c.parts, measured, printed)
			// Such a point has a standard error of 2.67·sd/√1000, in print and here.
			assert.InDeltaSlice(t, printed, measured, 4*math.Sqrt2*2.67*stats.Of(values[i]).StdDev()/math.Sqrt(replicates))
		}
	}
}

// Table 1.5 prints the mean distance of the estimated marker from the true one.
func TestPublishedSensorNetwork(t *testing.T) {
	if testing.Short() {
		t.Skip("fits thousands of data sets")
	}
	known := map[string]float64{"covariance1_1": 5, "covariance1_2": 0.1, "covariance2_2": 5}
	for _, c := range []struct{ system, parts, printed float64 }{
		{10, 0, 0.9013}, {10, 10, 0.7291}, {10, 100, 0.3839}, {100, 0, 0.2906}, {100, 10, 0.2472}, {100, 100, 0.2414},
	} {
		rng := seeded(1)
		source := func(n, x, y float64) Source {
			sample := Sample(MultivariateNormal{N: n, Mean: []float64{0, 0}})
			if n > 0 {
				sample = sample.draw(rng, []float64{x, y, 5, 0.1, 5})
			}
			return Source{Sample: sample, Known: known}
		}
		var distance stats.Moments
		for range replicates / 2 {
			fit := mustFit(t, Problem{Parts: []Source{source(c.parts, 20, 10), source(c.parts, 3, -8)}, System: source(c.system, 23, 2), Link: sum})
			k := fit.Index("system", "mean1")
			distance.Add(math.Hypot(fit.estimates[k].Value-23, fit.estimates[k+1].Value-2))
		}
		// Each coordinate has the variance 5/(n + nⱼ/2), and the distance is Rayleigh's.
		exact := math.Sqrt(math.Pi / 2 * 5 / (c.system + c.parts/2))
		t.Logf("n = %g, nⱼ = %g: %.3f, exact %.3f, printed %.4f", c.system, c.parts, distance.Mean(), exact, c.printed)
		assert.InDelta(t, exact, distance.Mean(), 4*distance.StdErr())
	}
}
