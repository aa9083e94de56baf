package mcts

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
)

// A Search plans for one problem. It keeps its memory from one plan to the
// next, after which its rollouts allocate nothing. It is not safe for
// concurrent use.
type Search[S comparable, A any] struct {
	// Policy, if not nil, picks one of the legal actions in the part of a
	// rollout that lies beyond the tree. The default picks at random. A sound
	// rule of thumb here saves many rollouts on a long horizon.
	Policy func(x S, legal []A, rng *rand.Rand) A

	problem Problem[S, A]
	game    Game[S]   // the problem, if it is one
	coarse  Coarse[S] // the problem, if it is one
	config  Config

	tree      tree[S, A]
	allocator allocator
	path      []move
	legal     []A

	// The search under way.
	rng      *rand.Rand
	start    S
	horizon  int
	samples  edge    // all the root's samples, pooled
	weight   float64 // wₑ
	tieBreak int     // the root's edge that is first in line in a tie
}

// New returns a search for problem.
func New[S comparable, A any](problem Problem[S, A], config Config) (*Search[S, A], error) {
	config, err := config.resolve()
	if err != nil {
		return nil, fmt.Errorf("mcts: %w", err)
	}
	s := &Search[S, A]{problem: problem, config: config}
	s.game, _ = problem.(Game[S])
	s.coarse, _ = problem.(Coarse[S])
	s.tree.index = map[place[S]]int{}
	return s, nil
}

// Plan searches afresh from state x, with at most the given number of rollouts
// (Algorithm 3). They must cover the first visits of every legal action.
func (s *Search[S, A]) Plan(ctx context.Context, x S, rollouts int, rng *rand.Rand) (Decision[A], error) {
	if err := s.begin(x, rng); err != nil {
		return Decision[A]{}, err
	}
	return s.Extend(ctx, rollouts)
}

// Extend goes on with the last search, to a total of at most the given number
// of rollouts. It returns what Plan would have returned for that total.
func (s *Search[S, A]) Extend(ctx context.Context, rollouts int) (Decision[A], error) {
	if s.rng == nil {
		panic("mcts: Extend needs a Plan that has begun")
	}
	if err := s.grow(ctx, rollouts); err != nil {
		return Decision[A]{}, err
	}
	return s.decision(), nil
}

// grow makes rollouts until their total is the given one, or the search is confident.
func (s *Search[S, A]) grow(ctx context.Context, rollouts int) error {
	if actions := len(s.rootEdges()); rollouts/actions < s.config.RootVisits {
		return fmt.Errorf("mcts: %w: %d cannot give each of %d actions its %d first visits",
			ErrBudget, rollouts, actions, s.config.RootVisits)
	}
	for int(s.samples.visits) < rollouts && !s.confident() {
		if err := ctx.Err(); err != nil {
			return err
		}
		if err := s.rollout(); err != nil {
			return err
		}
	}
	return nil
}

// begin replaces the tree with an open root at x.
func (s *Search[S, A]) begin(x S, rng *rand.Rand) error {
	s.rng, s.start, s.horizon = nil, x, s.problem.Horizon()
	if s.horizon < 1 {
		return horizonError(s.horizon)
	}
	if s.game != nil && s.game.OpponentsTurn(x) {
		return errOpponentStarts
	}
	s.tree.clear()
	first := s.find(x, 0)
	if err := s.open(&s.tree.nodes[first], x, 0); err != nil {
		return err
	}
	s.rng, s.samples, s.weight = rng, edge{}, cmp.Or(s.config.Exploration, 1)
	s.tieBreak = rng.IntN(len(s.tree.edges))
	return nil
}

var errOpponentStarts = errors.New("mcts: it is the opponent's turn in the first state")

func horizonError(horizon int) error {
	return fmt.Errorf("mcts: the horizon is %d, but must be at least 1", horizon)
}

// find returns the index of the node of state x at a stage.
func (s *Search[S, A]) find(x S, stage int) int {
	if s.coarse != nil {
		x = s.coarse.Cell(x)
	}
	return s.tree.find(place[S]{x, stage})
}

// open gives the node of state x its edges.
func (s *Search[S, A]) open(n *node, x S, stage int) error {
	if s.legal = s.problem.Actions(s.legal[:0], x); len(s.legal) == 0 {
		return noActionError(x, stage)
	}
	s.tree.open(n, s.legal)
	n.opponents = s.game != nil && s.game.OpponentsTurn(x)
	return nil
}

// varianceFactor is the default σ₀² over the variance of the root's samples.
// It gives every action a wide margin until it has some tens of visits. Its
// first samples need one: they value it under the rollout policy, not under the
// best play, and OCBA seldom returns to an action that began badly.
const varianceFactor = 16

// initialVariance returns σ₀².
func (s *Search[S, A]) initialVariance() float64 {
	if s.config.InitialVariance > 0 {
		return s.config.InitialVariance
	}
	return varianceFactor * s.samples.variance(0)
}
