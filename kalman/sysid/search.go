package sysid

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"sync"

	"github.com/dither-control/dither/kalman"
	"github.com/dither-control/dither/kalman/subspace"
)

// trial is a recipe, fitted on every fold.
type trial struct {
	recipe
	Candidate
	models []*model
	// score is the logarithm of the held-back error, plus the handicaps.
	score float64
}

// Handicaps: the share by which a model must cut the held-back error to be worth more than a simpler one.
const (
	perState        = 0.01
	perDelayState   = 0.0002
	forFeedthrough  = 0.15
	withoutEvidence = 0.02 // for any fit but maximum likelihood
	// negligible is an error, as a share of an output's spread, that is as good as none.
	negligible = 1e-5
)

// trialSteps is the most steps of refinement on a fold.
const trialSteps = 30

// search looks for the recipe that does best on held-back rows.
type search struct {
	Options
	logs            []kalman.Data
	inputs, outputs int
	folds           []*fold
	trials          []*trial
	predictive      bool
	feedback        bool
	failure         error // why the last recipe failed
}

func newSearch(logs []kalman.Data, options Options) *search {
	s := &search{Options: options, logs: excerpt(logs)}
	_, s.inputs, s.outputs = logs[0].Dims()
	// Long blocks keep slow disturbances from flattering a model. But holding back
	// a step test's only step would leave nothing to learn from.
	blocksEach := 1
	if isStepTest(s.logs) {
		blocksEach = 6
	}
	s.folds = newFolds(s.logs, blocksEach)
	return s
}

// run returns the best trial.
func (s *search) run() (*trial, error) {
	s.predictive = s.inputs == 0
	timings := s.timings()
	if !s.predictive && s.tryUnstable(timings) {
		return s.best(), nil
	}
	if !s.predictive {
		timings = s.tryLags(timings)
	}
	s.tryStarts(timings)
	s.tryRefinements()
	if len(s.trials) == 0 {
		return nil, fmt.Errorf("%w: %w; lower the order, or record more rows with a richer input", ErrData, s.failure)
	}
	return s.best(), nil
}

func byScore(a, b *trial) int { return cmp.Compare(a.score, b.score) }

func (s *search) best() *trial { return slices.MinFunc(s.trials, byScore) }

// try fits a recipe on every fold, and returns nil if it fails on any.
func (s *search) try(r recipe) *trial {
	r.predictive = s.predictive
	t := &trial{recipe: r, models: make([]*model, folds)}
	var training, heldBack [folds]tallies
	var errs [folds]error
	var group sync.WaitGroup
	for k, f := range s.folds {
		group.Go(func() {
			if t.models[k], errs[k] = f.build(r, trialSteps); errs[k] == nil {
				training[k], heldBack[k], errs[k] = f.judge(t.models[k], r.predictive)
			}
		})
	}
	group.Wait()
	if err := cmp.Or(errs[:]...); err != nil {
		s.failure = err
		return nil
	}
	for k := 1; k < folds; k++ {
		training[0].merge(training[k])
		heldBack[0].merge(heldBack[k])
	}
	m := t.models[0]
	t.Candidate = Candidate{Method: r.String(), Order: m.a.Rows, Training: training[0].fits(), HeldBack: heldBack[0].fits()}
	t.score = math.Log(heldBack[0].rms()+negligible) + s.handicap(r, m)
	s.trials = append(s.trials, t)
	return t
}

func (s *search) handicap(r recipe, m *model) float64 {
	delayStates, _ := m.delayStates(s.inputs)
	handicap := perState*float64(m.a.Rows) + perDelayState*float64(delayStates)
	if m.feedthrough {
		handicap += forFeedthrough
	}
	if r.refinement != byLikelihood {
		handicap += withoutEvidence
	}
	return handicap
}

// timings returns those worth trying: none, the dead time that ARX models
// suggest, and feedthrough.
func (s *search) timings() []*timing {
	prompt := delayed(make([]int, s.inputs))
	timings := []*timing{&prompt}
	if s.inputs == 0 {
		return timings
	}
	var feedthrough bool
	feedthrough, s.feedback = links(s.logs)
	if feedthrough && !s.feedback && !s.NoFeedthrough {
		timings = append(timings, &timing{prompt.taps, true})
	}
	return withTiming(timings, arxDelays(s.logs))
}

func withTiming(timings []*timing, delays []int) []*timing {
	t := delayed(delays)
	if slices.ContainsFunc(timings, func(old *timing) bool { return slices.Equal(old.taps, t.taps) }) {
		return timings
	}
	return append(timings, &t)
}

// tryLags tries the models of a step test, and adds the dead time that they find to the timings.
func (s *search) tryLags(timings []*timing) []*timing {
	const mostPaths = 12
	paths, whole := s.inputs*s.outputs, newFold(s.logs, func(int, int) bool { return false })
	var best *trial
	for order := 1; order <= 2 && paths <= mostPaths; order++ {
		r := recipe{lags: order, longestDelay: longestDelay(s.logs)}
		if s.Order > 0 {
			if r.longestDelay = 0; s.Order != order*paths {
				continue
			}
		}
		if t := s.try(r); t != nil && (best == nil || t.score < best.score) {
			best = t
		}
	}
	if best == nil {
		return timings
	}
	m, _ := whole.start(best.recipe)
	return withTiming(timings, m.deadTime(s.inputs))
}

// horizons returns those that the rows can support.
func (s *search) horizons() []int {
	channels := s.inputs + s.outputs
	rows := totalRows(s.logs) * (folds - 1) / folds
	longest := max(2, min(rows/(3*(channels+s.inputs)+4*len(s.logs)), 120/channels))
	least := max(2, (s.Order+s.outputs-1)/s.outputs+1)
	var horizons []int
	for _, h := range []int{5, 12, 30} {
		horizons = append(horizons, max(min(h, longest), least))
	}
	return slices.Compact(horizons)
}

// orders returns those to try, apart from dead time.
func (s *search) orders(t *timing) []int {
	if s.Order == 0 {
		return []int{1, 2, 3, 4, 5, 6, 7, 8, 10, 12, 14, 16, 20}
	}
	if delayStates, _ := t.delayStates(s.inputs); delayStates < s.Order {
		return []int{s.Order - delayStates}
	}
	return nil
}

// tryStarts tries every kind of subspace model at rising orders, until that stops helping.
func (s *search) tryStarts(timings []*timing) {
	const patience = 4
	for _, timing := range timings {
		for _, horizon := range s.horizons() {
			for _, method := range []subspace.Method{subspace.CVA, subspace.MOESP, subspace.ARX} {
				best, idle := math.Inf(1), 0
				for _, order := range s.orders(timing) {
					t := s.try(recipe{method: method, horizon: horizon, timing: timing, order: order})
					if idle++; t != nil && t.score < best {
						best, idle = t.score, 0
					}
					if idle == patience {
						break
					}
				}
			}
		}
	}
}

// tryRefinements refines the best start of the most promising orders and timings.
func (s *search) tryRefinements() {
	refinements := []refinement{byLikelihood, bySimulation, byWhitened}
	if s.predictive {
		refinements = refinements[:1]
	}
	for _, t := range s.shortlist() {
		for _, refinement := range refinements {
			r := t.recipe
			r.refinement = refinement
			s.try(r)
		}
	}
}

// shortlist returns the best start for each order and timing, and keeps the best
// few of those. It also keeps the lowest orders, which gain the most by refinement.
func (s *search) shortlist() (list []*trial) {
	const leaders, lowOrder = 3, 3
	for _, t := range slices.SortedStableFunc(slices.Values(s.trials), byScore) {
		seen := slices.ContainsFunc(list, func(u *trial) bool { return u.order == t.order && u.timing == t.timing })
		if t.lags == 0 && !seen && (len(list) < leaders || t.order <= lowOrder && t.order <= list[0].order+1) {
			list = append(list, t)
		}
	}
	return list
}

// tryUnstable looks for a plant that no stable model describes, such as one
// logged under the controller that holds it up. Simulation cannot judge its models,
// so if there is one the search becomes predictive, and is done.
func (s *search) tryUnstable(timings []*timing) bool {
	const growth = 5 // e-foldings over the log
	explodes := func() bool {
		rows := float64(totalRows(s.logs) / len(s.logs))
		return len(s.trials) > 0 && !slices.ContainsFunc(s.best().models, func(m *model) bool {
			return rows*math.Log(radius(m.a.Dense())) < growth
		})
	}
	s.predictive = true
	for _, order := range s.orders(timings[0]) {
		if order <= 6 || s.Order > 0 {
			s.try(recipe{method: subspace.ARX, horizon: s.horizons()[0], timing: timings[0], order: order})
		}
	}
	if explodes() {
		s.tryStarts(timings)
		s.tryRefinements()
	}
	if s.predictive = explodes(); !s.predictive {
		s.trials = nil
	}
	return s.predictive
}

// candidates returns the best trial of each order.
func (s *search) candidates(chosen *trial) (list []Candidate) {
	list = append(list, chosen.Candidate)
	for _, t := range slices.SortedStableFunc(slices.Values(s.trials), byScore) {
		if !slices.ContainsFunc(list, func(c Candidate) bool { return c.Order == t.Order }) {
			list = append(list, t.Candidate)
		}
	}
	slices.SortFunc(list, func(a, b Candidate) int { return cmp.Compare(a.Order, b.Order) })
	return list
}
