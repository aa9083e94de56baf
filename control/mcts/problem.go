// Package mcts chooses among a few discrete actions by Monte Carlo tree search,
// where only a simulator of their effects is at hand.
//
// A [Search] grows a tree of the states that a [Problem] can reach, one rollout
// at a time. [OCBA] spends the rollouts so that the best first action is most
// likely to be found; [UCT] spends them so as to earn reward while searching.
// [Solve] gives the exact answer to a small problem, by dynamic programming.
//
// The method is that of Li, Fu and Xu (2022). Equation and algorithm numbers follow
// its longer form, "the source": chapter 3 of the DiGARSM dissertation (see
// docs/sources.md).
package mcts

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
)

// A Problem is a Markov decision process with states S, actions A and a finite
// horizon. The planner seeks the highest expected sum of rewards. Whatever
// affects the future, the time included, belongs in the state.
//
// A problem may also be a [Game], [Coarse] or [Enumerable].
type Problem[S comparable, A any] interface {
	// Horizon returns the most steps to look ahead.
	Horizon() int
	// Actions appends the legal actions in state x to dst. There must be at
	// least one, and the same ones in the same order at every call.
	Actions(dst []A, x S) []A
	// Step takes action a in state x, using only rng for its randomness.
	Step(x S, a A, rng *rand.Rand) (Transition[S], error)
}

// A Transition is the effect of one action.
type Transition[S comparable] struct {
	Next   S
	Reward float64
	Done   bool // whether the process ends here, before the horizon
}

// A Game is a problem in which an opponent takes some of the steps. Rewards are
// always the planner's, whoever moves, and the horizon counts both sides' steps.
type Game[S comparable] interface {
	// OpponentsTurn reports whether the opponent chooses the action in state x.
	OpponentsTurn(x S) bool
}

// A Coarse problem lets nearby states share a node of the tree. A problem with
// continuous noise needs this: it never meets a state twice, so its tree would
// not grow past the first step. Rollouts still follow the exact states.
type Coarse[S comparable] interface {
	// Cell returns one value for all the states that share x's node. They must
	// have the same legal actions and, in a game, the same player to move.
	Cell(x S) S
}

// Errors that a faulty problem or too small a budget can cause.
var (
	ErrNoAction = errors.New("no action is legal")
	ErrReward   = errors.New("a reward must be finite and at most 1e100 in size")
	ErrBudget   = errors.New("too few rollouts")
)

// maxReward keeps the squares of sums of rewards finite.
const maxReward = 1e100

func validReward(reward float64) bool { return math.Abs(reward) <= maxReward }

func rewardError(x, a any, stage int, reward float64) error {
	return fmt.Errorf("mcts: action %v in state %v at stage %d earns %v, but %w", a, x, stage, reward, ErrReward)
}

func noActionError(x any, stage int) error {
	return fmt.Errorf("mcts: %w in state %v at stage %d", ErrNoAction, x, stage)
}

// A place is a state node of the source: a state and the number of steps taken.
type place[S comparable] struct {
	state S
	stage int
}
