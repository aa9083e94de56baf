package subsys

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dither-control/dither/scalar"
)

// A scenario simulates data sets whose system has a known first parameter.
type scenario struct {
	name     string
	truth    float64
	simulate func(rng *rand.Rand) Problem
}

func lives(rng *rand.Rand, n int, rate float64) Exponential {
	s := Exponential{Failures: float64(n)}
	for range n {
		s.Time += rng.ExpFloat64() / rate
	}
	return s
}

func synthetic(rng *rand.Rand, system, parts int) Problem {
	return problemOf(moments, normals(rng, system, 0.6, 0.4), trials(rng, parts, 0.4), trials(rng, parts, 0.2))
}

const wallLogVariance = 0.0168

// shearWall is the link of §1.4.2.
func shearWall(walls, fasteners Normal) Problem {
	p := problemOf(func(system, parts []complex128) {
		system[0], system[1] = 10.03*scalar.Exp(parts[0]+parts[1]/2), 0.0212*scalar.Exp(4*parts[0]+2*parts[1])
	}, walls, Lognormal{fasteners})
	p.Parts[0].Known = map[string]float64{"log_variance": wallLogVariance}
	return p
}

var wallMean = 10.03 * math.Exp(-0.75+wallLogVariance/2)

var scenarios = []scenario{
	{"synthetic", 0.6, func(rng *rand.Rand) Problem { return synthetic(rng, 100, 100) }},
	{"series", 0.9 * 0.8 * 0.98, func(rng *rand.Rand) Problem {
		return problemOf(Series, trials(rng, 30, 0.9*0.8*0.98), trials(rng, 80, 0.9), trials(rng, 60, 0.8), trials(rng, 40, 0.98))
	}},
	{"lives", 0.003, func(rng *rand.Rand) Problem {
		return problemOf(sum, lives(rng, 15, 0.003), lives(rng, 30, 0.001), lives(rng, 20, 0.002))
	}},
	{"shear wall", wallMean, func(rng *rand.Rand) Problem {
		return shearWall(normals(rng, 6, wallMean, 0.0212*math.Exp(-3+2*wallLogVariance)), normals(rng, 8, -0.75, wallLogVariance))
	}},
}

func TestCoverage(t *testing.T) {
	if testing.Short() {
		t.Skip("fits thousands of data sets")
	}
	const sets, resamples = 1000, 99
	for _, s := range scenarios {
		var profile, asymptotic, bootstrap, rejected, narrowest int
		var widths [3]float64
		count := func(covered *int, i Interval, err error) {
			require.NoError(t, err)
			if i.Low <= s.truth && s.truth <= i.High {
				*covered++
			}
		}
		data, rng := seeded(1), seeded(2)
		for range sets {
			p := s.simulate(data)
			fit := mustFit(t, p)
			k := fit.Index("system", p.System.Sample.Parameters()[0])
			count(&profile, mustProfile(t, fit, k), nil)
			interval, err := fit.Asymptotic(k, 0.95)
			count(&asymptotic, interval, err)
			b, err := fit.Bootstrap(t.Context(), resamples, rng.Uint64())
			require.NoError(t, err)
			interval, err = b.Interval(k, 0.95)
			count(&bootstrap, interval, err)
			if b.PValue <= 0.05 {
				rejected++
			}
			var width [3]float64
			for i, f := range []*Fit{fit, mustFit(t, p.SystemAlone()), mustFit(t, p.PartsAlone())} {
				width[i] = mustProfile(t, f, k).High - mustProfile(t, f, k).Low
				widths[i] += width[i] / sets
			}
			if width[0] < min(width[1], width[2]) {
				narrowest++
			}
		}
		t.Logf("%s: profile %d, asymptotic %d, bootstrap %d; link rejected %d; mean widths (both, system, parts) %.3g, both narrowest in %d",
			s.name, profile, asymptotic, bootstrap, rejected, widths, narrowest)
		assert.InDeltaSlice(t, []int{950, 950, 950}, []int{profile, asymptotic, bootstrap}, 30, s.name)
		assert.InDelta(t, 50, rejected, 30, s.name)
		assert.Less(t, widths[0], min(widths[1], widths[2]), s.name)
	}
}
