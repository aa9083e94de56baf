package sysid

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/dither-control/dither/kalman"
)

// Held-back rows lie between fitted ones, or just after them. So a model that mimics a
// slow disturbance can score best, and then go astray once the log has ended. Such
// models seldom go astray in the same way. This file has the leading recipes vote, and
// takes the one whose model behaves most like the others'.

// finalist is a leading recipe, fitted to every row.
type finalist struct {
	*trial
	replay []kalman.Data
	doubt  float64 // its score, and what the fit to every row adds to it
}

// vote returns the finalist that is nearest to all of them, each weighed by its doubt.
// Of several that are about as near, it returns the best scored.
func (s *search) vote() *trial {
	const (
		temperature = 0.1  // the doubt that cuts a weight by e
		aboutAsNear = 0.03 // as a share of the leader's error
	)
	leader := s.ranked()[0]
	if !s.chosenBySimulation() {
		return leader
	}
	finalists := s.finalists()
	if len(finalists) == 0 {
		return leader
	}
	weights, distances := make([]float64, len(finalists)), make([]float64, len(finalists))
	for k, f := range finalists {
		weights[k] = -f.doubt / temperature
	}
	total := floats.LogSumExp(weights)
	for k, voter := range finalists {
		for j, f := range finalists {
			distances[j] += math.Exp(weights[k]-total) * differences(f.replay, voter.replay).rms()
		}
	}
	near := slices.Min(distances) + aboutAsNear*leader.level + negligible
	return finalists[slices.IndexFunc(distances, func(d float64) bool { return d <= near })].trial
}

// chosenBySimulation reports whether the model should simulate well beyond the log's end.
// It should not if it is chosen for its predictions, or stands in for an unstable plant.
func (s *search) chosenBySimulation() bool {
	return !s.predictive && !s.controlled() && s.hiddenPole == 0
}

// finalists returns the leading recipes that can be fitted to every row, best scored first.
func (s *search) finalists() (finalists []finalist) {
	const most = 8
	ranked := s.ranked()
	for _, t := range ranked[:min(most, len(ranked))] {
		if f, err := s.finalist(t); err == nil && f.doubt < math.Inf(1) {
			finalists = append(finalists, f)
		}
	}
	return finalists
}

// finalist fits a trial's recipe to every row. Two signs of a mimic add to its score: a
// slow pole, and errors that stay large once they are whitened, since it got the fast part wrong.
func (s *search) finalist(t *trial) (finalist, error) {
	const (
		forSlowness, settled = 0.3, 12 // e-foldings over the log
		forWhiteErrors, lags = 2, 4
	)
	m, err := s.whole.build(s.ctx, t.recipe, trialSteps)
	if err != nil {
		return finalist{}, err
	}
	f := finalist{trial: t, doubt: s.score(t) + forSlowness*max(1-s.settling(m)/settled, 0)}
	if !s.sparse {
		residuals, err := m.residuals(m.apply(s.logs, true))
		if err != nil {
			return finalist{}, err
		}
		f.doubt += forWhiteErrors * math.Log(s.whole.whitened(residuals, m.skip, lags).training.rms()+negligible)
	}
	f.replay, err = m.replay(s.logs)
	return f, err
}
