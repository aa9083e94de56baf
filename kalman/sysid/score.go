package sysid

import (
	"cmp"
	"math"
	"slices"

	"github.com/dither-control/dither/internal/num/linalg"
)

// trial is a recipe, fitted on every fold.
type trial struct {
	recipe
	Candidate
	models []*model
	// level estimates the root mean square error on new rows, and change is that
	// of the held-back errors' changes from row to row.
	level, change float64
	handicap      float64
}

// heldBackShare blends the held-back error, which is noisy and too high because a
// fold fits fewer rows, with the training error, which is too low (Efron's .632 rule).
const heldBackShare = 0.632

// Handicaps: the share by which a model must cut the held-back error to be
// worth more than a simpler or a safer one.
const (
	perState = 0.01
	// A step test's held-back rows lie close to fitted ones, which flatters large models.
	perStateOfStepTest = 0.04
	perDelayState      = 0.0002
	// Dead time is the best of many tried on all the rows, which gains about this, over their number, by luck.
	forDeadTime    = 8
	forFeedthrough = 0.15
	// Most step tests begin at rest, and a free first state can take over part of a step's response.
	forUnrest = 0.15
	// A blend is steadier than its order suggests, so it has its leader's handicap, and this.
	forBlend = 0.01
	// A pole that does not settle within the log can mimic a drift, which it
	// then carries on for ever.
	forSlowPole = 0.15
	// Where the inputs have no power, nothing holds a model's gain down, and a large one can
	// shape their faint traces into a disturbance. This is for each e-fold of whiteGain over
	// tameGain, which is well above the 1 that a right model of a log with white inputs has.
	forWildGain, tameGain = 0.3, 2
	// Whitened errors differ less among models, by merit and by luck, so they get this share of all the above.
	ofWhitened = 0.3
)

// forRefinement is larger for the fits that vary more from log to log.
var forRefinement = map[refinement]float64{byLikelihood: 0, byWhitened: 0, unrefined: 0.02, bySimulation: 0.06}

// negligible is an error, as a share of an output's spread, that is as good as none.
const negligible = 1e-5

func (s *search) handicap(r recipe, m *model) float64 {
	delayStates, _ := m.delayStates(s.inputs)
	states, each := m.a.Rows, perState
	if s.stepTest {
		each = perStateOfStepTest
	}
	each /= math.Sqrt(float64(s.outputs)) // a state may serve only some of them
	if r.lags > 0 {                       // they have few parameters for their states, and none for their start
		states = r.lags*max(s.inputs, s.outputs) - 1
	}
	handicap := each*float64(states) + perDelayState*float64(delayStates)
	if delayStates > 0 {
		handicap += forDeadTime / float64(s.watched)
	}
	if m.feedthrough {
		handicap += forFeedthrough
	}
	handicap += forRefinement[r.refinement]
	if !r.predictive {
		if s.stepTest && !m.rested {
			handicap += forUnrest
		}
		// From nothing at a time constant of a quarter of the log, to all at the whole of it.
		handicap += forSlowPole * min(max((4-s.settling(m))/3, 0), 1)
		handicap += forWildGain * math.Log(max(m.whiteGain(s.watched/len(s.logs))/tameGain, 1))
	}
	if r.controlled {
		handicap *= ofWhitened
	}
	return handicap
}

// settling is the number of e-foldings by which a model's slowest mode decays over a log.
func (s *search) settling(m *model) float64 {
	return -float64(s.watched/len(s.logs)) * math.Log(linalg.SpectralRadius(m.a.Dense()))
}

// score is the logarithm of a trial's held-back error, plus its handicap.
//
// Slow disturbances make up most of the error's level, and leave few independent
// values to compare models by. Its changes are almost free of them, so both count.
func (s *search) score(t *trial) float64 {
	return math.Log(math.Hypot(t.level, s.changeWeight*t.change)+negligible) + t.handicap
}

// weighChanges makes level and change count alike for the best trial so far.
func (s *search) weighChanges() {
	if len(s.trials) > 0 && !s.predictive && !s.controlled() {
		best := s.ranked()[0]
		s.changeWeight = best.level / (best.change + negligible)
	}
}

// ranked returns the trials, best first.
func (s *search) ranked() []*trial {
	return slices.SortedStableFunc(slices.Values(s.trials), func(a, b *trial) int { return cmp.Compare(s.score(a), s.score(b)) })
}

// candidates returns the chosen trial, and the best of each other order.
func (s *search) candidates(chosen *trial) []Candidate {
	list := []Candidate{chosen.Candidate}
	for _, t := range s.ranked() {
		if !slices.ContainsFunc(list, func(c Candidate) bool { return c.Order == t.Order }) {
			list = append(list, t.Candidate)
		}
	}
	slices.SortFunc(list, func(a, b Candidate) int { return cmp.Compare(a.Order, b.Order) })
	return list
}
