package mcts

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
)

// An Enumerable problem can list what an action may lead to, so that [Solve]
// can find its exact answer.
type Enumerable[S comparable, A any] interface {
	Problem[S, A]
	// Outcomes appends every transition that Step can return for x and a to dst.
	Outcomes(dst []Outcome[S], x S, a A) []Outcome[S]
}

// An Outcome is a transition with its probability.
type Outcome[S comparable] struct {
	Transition[S]
	Probability float64
}

// A Solution holds the exact value of each first action.
type Solution[A any] struct {
	Actions []A       // the legal actions, in the problem's order
	Values  []float64 // Q of each: the expected reward if the best play follows
	Best    int       // the index of the first action of the highest value
}

// ErrTooLarge is returned by [Solve] for a problem beyond its limit.
var ErrTooLarge = errors.New("mcts: the problem is too large to solve exactly")

// Solve finds the value of each action in state x by dynamic programming:
//
//	Qᵢ(x, a) = E[R(x, a) + Vᵢ₊₁(Y)],  Vᵢ(x) = maxₐ Qᵢ(x, a),  V at the horizon = 0    (eq. 3.1)
//
// In a [Game], a [Random] opponent takes the mean of Q in place of the maximum,
// and any other takes the minimum. Solve gives up with [ErrTooLarge] when it has
// met more than limit outcomes, which bounds its time and its memory.
func Solve[S comparable, A any](ctx context.Context, problem Enumerable[S, A], x S, opponent Method, limit int) (Solution[A], error) {
	s := &solver[S, A]{problem: problem, opponent: opponent, horizon: problem.Horizon(), left: limit, known: map[place[S]]float64{}}
	s.game, _ = problem.(Game[S])
	if s.horizon < 1 {
		return Solution[A]{}, horizonError(s.horizon)
	}
	if s.game != nil && s.game.OpponentsTurn(x) {
		return Solution[A]{}, errOpponentStarts
	}
	actions, values, err := s.actionValues(ctx, x, 0)
	if err != nil {
		return Solution[A]{}, err
	}
	return Solution[A]{Actions: actions, Values: values, Best: slices.Index(values, slices.Max(values))}, nil
}

type solver[S comparable, A any] struct {
	problem  Enumerable[S, A]
	game     Game[S] // the problem, if it is one
	opponent Method
	horizon  int
	left     int // outcomes that may still be met
	known    map[place[S]]float64
}

// stateValue returns V of state x at a stage.
func (s *solver[S, A]) stateValue(ctx context.Context, x S, stage int) (float64, error) {
	if value, ok := s.known[place[S]{x, stage}]; ok {
		return value, nil
	}
	_, values, err := s.actionValues(ctx, x, stage)
	if err != nil {
		return 0, err
	}
	var value float64
	switch {
	case s.game == nil || !s.game.OpponentsTurn(x):
		value = slices.Max(values)
	case s.opponent != Random:
		value = slices.Min(values)
	default:
		for _, q := range values {
			value += q / float64(len(values))
		}
	}
	s.known[place[S]{x, stage}] = value
	return value, nil
}

// actionValues returns the legal actions of state x, and Q of each.
func (s *solver[S, A]) actionValues(ctx context.Context, x S, stage int) ([]A, []float64, error) {
	if err := ctx.Err(); err != nil {
		return nil, nil, err
	}
	actions := s.problem.Actions(nil, x)
	if len(actions) == 0 {
		return nil, nil, noActionError(x, stage)
	}
	values := make([]float64, len(actions))
	var outcomes []Outcome[S]
	for i, a := range actions {
		outcomes = s.problem.Outcomes(outcomes[:0], x, a)
		if s.left -= len(outcomes); s.left < 0 {
			return nil, nil, ErrTooLarge
		}
		err := checkOutcomes(outcomes, x, a, stage)
		if err != nil {
			return nil, nil, err
		}
		if values[i], err = s.expectation(ctx, outcomes, stage); err != nil {
			return nil, nil, err
		}
	}
	return actions, values, nil
}

// expectation returns E[R + V] over the outcomes of an action taken at a stage.
func (s *solver[S, A]) expectation(ctx context.Context, outcomes []Outcome[S], stage int) (float64, error) {
	total := 0.0
	for _, o := range outcomes {
		total += o.Probability * o.Reward
		if o.Done || stage+1 == s.horizon {
			continue
		}
		future, err := s.stateValue(ctx, o.Next, stage+1)
		if err != nil {
			return 0, err
		}
		total += o.Probability * future
	}
	return total, nil
}

// checkOutcomes checks the rewards and probabilities of action a in state x.
func checkOutcomes[S comparable, A any](outcomes []Outcome[S], x S, a A, stage int) error {
	const tolerance = 1e-6
	sum, negative := 0.0, false
	for _, o := range outcomes {
		if !validReward(o.Reward) {
			return rewardError(x, a, stage, o.Reward)
		}
		sum, negative = sum+o.Probability, negative || o.Probability < 0
	}
	if negative || !(math.Abs(sum-1) <= tolerance) {
		return fmt.Errorf("mcts: the probabilities of action %v in state %v must be at least 0 and sum to 1; their sum is %v", a, x, sum)
	}
	return nil
}
