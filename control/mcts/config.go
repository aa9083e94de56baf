package mcts

import (
	"cmp"
	"fmt"
	"math"
)

// A Method is a tree policy: the rule that picks which action of a node to
// sample next, once each has had its first visits.
type Method int

// The tree policies.
const (
	// OCBA follows the optimal computing budget allocation, which favours the
	// actions that are hardest to tell from the best.
	OCBA Method = iota
	// UCT takes the action with the highest upper confidence bound.
	UCT
	// Random takes any action with equal probability. As an opponent it plays
	// at random, where the other two play to lower the planner's reward.
	Random
)

// String returns "ocba", "uct" or "random".
func (m Method) String() string {
	switch m {
	case OCBA:
		return "ocba"
	case UCT:
		return "uct"
	case Random:
		return "random"
	}
	return fmt.Sprintf("Method(%d)", int(m))
}

// A Backup is the rule by which a rollout changes the values along its path.
type Backup int

// The backups.
const (
	// Bellman values a state by the best mean of its actions (eqs. 3.9 to 3.13).
	// It forgets the poor moves made while exploring, but overrates states whose
	// actions have had few samples.
	Bellman Backup = iota
	// Average credits each action on the path with the rollout's own rewards
	// from there on. It suits trees that are large beside the budget, as in games.
	Average
)

// String returns "bellman" or "average".
func (b Backup) String() string {
	switch b {
	case Bellman:
		return "bellman"
	case Average:
		return "average"
	}
	return fmt.Sprintf("Backup(%d)", int(b))
}

// A Config describes a [Search]. The zero value is OCBA, with defaults that do
// not depend on the units of reward.
type Config struct {
	Method   Method // the planner's tree policy
	Opponent Method // the opponent's, in a Game
	Backup   Backup

	// FirstVisits is n₀, the times that each action of a node is tried before
	// the tree policy takes over. 0 means 2.
	FirstVisits int
	// RootVisits is n₀ at the root. 0 means FirstVisits.
	RootVisits int

	// InitialVariance is σ₀². An action with N samples has σ₀²/N added to their
	// variance, so that a few samples that happen to agree do not end its
	// exploration. 0 means 16 times the variance of all the root's samples.
	InitialVariance float64

	// Exploration is UCT's weight wₑ. 0 means the source's rule: start at 1,
	// and rise to the size of the largest sample.
	Exploration float64

	// Confidence, if not 0, ends a search as soon as [Decision.Confidence]
	// reaches it. It must be below 1.
	Confidence float64
}

const defaultFirstVisits = 2

// resolve checks s and fills in the defaults that are fixed numbers.
func (s Config) resolve() (Config, error) {
	s.FirstVisits = cmp.Or(s.FirstVisits, defaultFirstVisits)
	s.RootVisits = cmp.Or(s.RootVisits, s.FirstVisits)
	switch {
	case min(s.Method, s.Opponent) < OCBA || max(s.Method, s.Opponent) > Random:
		return s, fmt.Errorf("unknown method: Method is %v and Opponent is %v", s.Method, s.Opponent)
	case s.Backup != Bellman && s.Backup != Average:
		return s, fmt.Errorf("unknown backup %v", s.Backup)
	case s.FirstVisits < 1 || s.RootVisits < 1:
		return s, fmt.Errorf("negative visits: FirstVisits is %d and RootVisits is %d", s.FirstVisits, s.RootVisits)
	case !isSize(s.InitialVariance):
		return s, fmt.Errorf("the initial variance is %v, but must be finite and not negative", s.InitialVariance)
	case !isSize(s.Exploration):
		return s, fmt.Errorf("the exploration weight is %v, but must be finite and not negative", s.Exploration)
	case !isSize(s.Confidence) || s.Confidence >= 1:
		return s, fmt.Errorf("the confidence is %v, but must be at least 0 and below 1", s.Confidence)
	}
	return s, nil
}

func isSize(x float64) bool { return x >= 0 && x <= math.MaxFloat64 }
