package optim

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"

	"github.com/dither-control/dither/internal/num"
)

// An Estimator says how [SA] forms a gradient from measurements. Estimators are
// plain values with no state, so one may serve many searches at once.
type Estimator interface {
	// Measurements returns the cost of one gradient with p variables.
	Measurements(p int) int

	newSampler(at *site) (sampler, error)
}

// A sampler is the working state of an Estimator within one search. For each
// gradient, j counts the measurements from 0.
type sampler interface {
	// propose fills in q for measurement j.
	propose(j int, q *Query)
	// record takes the answer to measurement j.
	record(j int, m *Measurement)
	// gradient returns the estimate as scale·direction, which saves the
	// simultaneous estimators a pass over the variables. If the estimate is not
	// finite, neither is scale.
	gradient() (scale float64, direction []float64)
}

// A site is where a gradient is wanted. SA moves it and samplers read it.
type site struct {
	space *Space
	theta []float64 // the iterate θ_k
	c     float64   // the perturbation size c_k
	rng   *rand.Rand
	clip  bool      // whether perturbed points must keep to the bounds
	point []float64 // holds the perturbed point
}

// shifted returns θ + scale·offset, within the bounds if it has to be.
func (s *site) shifted(scale float64, offset []float64) []float64 {
	floats.AddScaledTo(s.point, s.theta, scale, offset)
	if s.clip {
		s.space.clip(s.point)
	}
	return s.point
}

// side returns the sign of measurement j of a pair: plus first, then minus.
func side(j int) float64 { return float64(1 - 2*(j&1)) }

// whole presents a gradient that is held entry by entry as scale·direction.
func whole(gradient []float64) (scale float64, direction []float64) {
	if !num.AllFinite(gradient) {
		return math.NaN(), gradient
	}
	return 1, gradient
}
