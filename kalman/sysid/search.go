package sysid

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
	"sync"

	"github.com/dither-control/dither/kalman"
	"github.com/dither-control/dither/kalman/subspace"
)

// trialSteps is the most steps up the likelihood on a fold.
const trialSteps = 20

// search looks for the recipe that does best on held-back rows.
type search struct {
	Options
	ctx             context.Context // of the call of Identify
	logs            []kalman.Data
	excerpted       bool // logs holds only a stretch of the rows
	inputs, outputs int
	stepTest        bool
	patchy          bool // the starts may have to make up many of an output's values
	sparse          bool // an output's values mostly stand alone
	watched         int  // rows, outages apart
	links           links
	blocks          blocks
	folds           []*fold
	whole           *fold // holds nothing back

	predictive   bool
	trials       []*trial
	changeWeight float64
	failure      error // why the last recipe failed
	// hiddenPole is the size of an unstable pole that the best predictor has,
	// if a stable model was chosen all the same.
	hiddenPole float64
}

func newSearch(ctx context.Context, logs []kalman.Data, options Options) *search {
	s := &search{Options: options, ctx: ctx, logs: excerpt(logs)}
	s.excerpted = totalRows(s.logs) < totalRows(logs)
	_, s.inputs, s.outputs = logs[0].Dims()
	s.predictive = s.inputs == 0 || options.Predictive
	s.stepTest, s.sparse = moves(s.logs) < fewMoves, sparse(s.logs)
	s.patchy, s.watched = 3*scarcest(s.logs, values) < 2*totalRows(s.logs), watchedRows(s.logs)
	s.blocks = newBlocks(s.logs, s.stepTest)
	s.whole = newFold(s.logs, func(int, int) bool { return false })
	for k := range folds {
		s.folds = append(s.folds, newFold(s.logs, func(row, rows int) bool { return s.blocks.holder(row, rows) == k }))
	}
	return s
}

// run returns the chosen trial.
func (s *search) run() (*trial, error) {
	timings := s.timings()
	if s.predictive {
		s.explore(timings)
	} else {
		unstable := s.findUnstable(timings)
		timings = s.tryLags(timings)
		if !s.mustRest() {
			s.explore(timings)
		}
		if s.stepTest || s.mustRest() {
			s.explore(atRest(timings))
		}
		s.tryBlend()
		if unstable != nil {
			s.weighUnstable(unstable)
		}
	}
	if s.ctx.Err() != nil {
		return nil, context.Cause(s.ctx)
	}
	if len(s.trials) == 0 {
		return nil, fmt.Errorf("%w: %w; lower the order, or record more rows with a richer input", ErrData, s.failure)
	}
	return s.tryAverage(s.vote()), nil
}

// controlled reports whether recipes are judged by their whitened errors. A predictor's are white already.
func (s *search) controlled() bool { return s.links.controlled && !s.predictive && !s.sparse }

func (s *search) explore(timings []*timing) {
	s.tryStarts(timings)
	s.weighChanges()
	s.tryRefinements(timings)
}

// try fits a recipe on every fold, and returns its score, which is infinite if it fails on any.
func (s *search) try(r recipe) float64 {
	if s.ctx.Err() != nil {
		return math.Inf(1)
	}
	r.predictive, r.controlled = s.predictive, s.controlled()
	t := &trial{recipe: r, models: make([]*model, folds)}
	var verdicts [folds]*verdict
	var errs [folds]error
	var group sync.WaitGroup
	for k, f := range s.folds {
		group.Go(func() {
			if t.models[k], errs[k] = f.build(s.ctx, r, trialSteps); errs[k] == nil {
				verdicts[k], errs[k] = f.judge(t.models[k], r)
			}
		})
	}
	group.Wait()
	if err := cmp.Or(errs[:]...); err != nil {
		s.failure = err
		return math.Inf(1)
	}
	all := newVerdict(s.outputs)
	for k, v := range verdicts {
		all.merge(v)
		t.handicap += s.handicap(r, t.models[k]) / folds
	}
	t.Candidate = Candidate{Method: r.String(), Order: t.models[0].a.Rows, Training: all.training.fits(), HeldBack: all.heldBack.fits()}
	t.level, t.change = heldBackShare*all.scored.heldBack.rms()+(1-heldBackShare)*all.scored.training.rms(), all.changes.rms()
	s.trials = append(s.trials, t)
	return s.score(t)
}

// tryLags tries the models of a step test, unless the inputs are far too busy
// for one, and adds the dead time that they find to the timings.
func (s *search) tryLags(timings []*timing) []*timing {
	const mostPaths, busy = 12, 5 * fewMoves
	paths, longest := s.inputs*s.outputs, longestDelay(s.logs)
	if paths > mostPaths {
		return timings
	}
	for order := 1; order <= 2 && moves(s.logs) < busy; order++ {
		switch s.Order {
		case 0:
			s.try(recipe{lags: order, longestDelay: longest})
		case order * paths:
			s.try(recipe{lags: order})
		}
	}
	if s.Order > 0 && s.Order <= 2 {
		return timings
	}
	// Unless it is a step test, a log need not begin at rest.
	settled := newFold(s.logs, func(row, _ int) bool { return !s.stepTest && row < longest })
	return s.withDelays(timings, fitLags(settled.logs, 2, longest).deadTime(s.inputs))
}

// horizons returns those that the rows can support.
func (s *search) horizons() []int {
	outputs := min(s.outputs, mostComponents)
	channels := s.inputs + outputs
	rows := s.watched * (folds - 1) / folds
	longest := max(2, min(rows/(3*(channels+s.inputs)+4*len(s.logs)), 120/channels))
	least := max(2, (s.Order+outputs-1)/outputs+1)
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
					if score := s.try(recipe{method: method, horizon: horizon, timing: timing, order: order}); score < best {
						best, idle = score, 0
					} else if idle++; idle == patience {
						break
					}
				}
			}
		}
	}
}

// refinements returns those that suit the logs.
func (s *search) refinements() []refinement {
	switch {
	case s.predictive:
		return []refinement{byLikelihood}
	case s.sparse:
		return []refinement{byLikelihood, bySimulation}
	case s.controlled():
		return []refinement{byLikelihood, byWhitened}
	}
	return []refinement{byLikelihood, bySimulation, byWhitened}
}

// tryRefinements refines the shortlist. A refinement that has twice made a start
// clearly worse does not suit the data, and is dropped.
func (s *search) tryRefinements(timings []*timing) {
	const clearly, strikes = 0.1, 2
	refinements, failures := s.refinements(), map[refinement]int{}
	var spent int
	for i, start := range s.shortlist(timings) {
		if spent += s.work(start.order); i > 0 && spent > workBudget && (!s.patchy || start.order > lowOrder) {
			spent -= s.work(start.order)
			continue
		}
		for _, refinement := range refinements {
			r := start.recipe
			r.refinement = refinement
			if refinement == byLikelihood && r.timing.rested {
				continue // it would free the first state
			}
			if failures[refinement] < strikes && s.try(r) > s.score(start)+clearly {
				failures[refinement]++
			}
		}
	}
}

// workBudget limits the refinement of starts other than the best, to a few seconds.
// It counts operations and not time, so that results repeat.
const workBudget = 1_300_000

// work is roughly in proportion to the time that it takes to refine a model.
func (s *search) work(order int) int { return totalRows(s.logs) * order * order * (s.outputs + 4) }

// lowOrder is the highest of the orders whose starts are the most biased, and so gain the most.
const lowOrder = 3

// shortlist returns the best start for each order and each of the timings, and keeps the
// best few of those. It also keeps the lowest orders, if a low one leads or the logs are patchy.
func (s *search) shortlist(timings []*timing) (list []*trial) {
	const leaders, low = 3, 5
	for _, t := range s.ranked() {
		if !slices.Contains(timings, t.timing) || slices.ContainsFunc(list, func(u *trial) bool { return u.order == t.order && u.timing == t.timing }) {
			continue
		}
		if len(list) < leaders || (list[0].order <= low || s.patchy) && t.order <= min(lowOrder, list[0].order+1) {
			list = append(list, t)
		}
	}
	return list
}
