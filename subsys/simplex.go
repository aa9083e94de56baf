package subsys

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/optimize"

	"github.com/dither-control/dither/internal/num"
)

// grope goes on from where scoring stalled, which it does at the kink of a min
// or a max in the link. It uses Nelder and Mead's simplex, which needs no
// gradient, and restarts it until it gains nothing. That serves few parameters only.
func (s *search) grope(theta []float64, value float64) (float64, error) {
	const (
		mostParameters = 12
		mostRestarts   = 30
		leastGain      = 1e-7
	)
	if len(theta) > mostParameters {
		return value, errStalled
	}
	units := s.ownErrors()
	for i, sd := range units {
		if !num.Finite(sd) {
			units[i] = 0.1 * (math.Abs(theta[i]) + leastGain)
		}
	}
	origin := slices.Clone(theta)
	loss := func(offset []float64) float64 {
		for i, x := range origin {
			s.trial[i] = s.bounds[i].clamp(x + units[i]*offset[i])
		}
		return -s.at(s.trial)
	}
	settings := &optimize.Settings{Converger: &optimize.FunctionConverge{Absolute: leastGain / 100, Iterations: 20 * len(theta)}}
	offset := make([]float64, len(theta))
	for range mostRestarts {
		result, err := optimize.Minimize(optimize.Problem{Func: loss}, offset, settings, &optimize.NelderMead{SimplexSize: 0.5})
		if err != nil {
			break
		}
		before := value
		offset, value = result.X, -loss(result.X)
		if copy(theta, s.trial); value-before < leastGain {
			return value, nil
		}
	}
	return s.at(theta), errStalled
}
