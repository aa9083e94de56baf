package mcts

import (
	"math"
	"math/rand/v2"

	"github.com/dither-control/dither/control"
	"github.com/dither-control/dither/internal/num/stream"
)

// strayChance is how often a rollout leaves the habit for a random choice.
const strayChance = 0.1

// A sequence stands for the choices made since the plant was saved.
type sequence struct {
	hash   uint64
	length int
}

// A future is the plant from its saved moment on, as a [Problem]. The true state
// is in the plant. That works because a search takes the steps of each rollout
// in order, from the first.
type future struct {
	trial   *control.Trial
	inputs  [][]float64
	horizon int

	seed  uint64 // of this step's rollouts
	tries []int  // rollouts so far, by first choice

	habit            *habit
	actual, imagined outputs   // at the saved moment, and in the rollout
	wanted           []float64 // the habit's input
}

func newFuture(t *control.Trial, inputs [][]float64, horizon int) *future {
	return &future{
		inputs: inputs, horizon: horizon, tries: make([]int, len(inputs)),
		habit: newHabit(len(t.U), len(t.Y)), wanted: make([]float64, len(t.U)),
		actual: newOutputs(len(t.Y)), imagined: newOutputs(len(t.Y)),
	}
}

// start begins a run.
func (f *future) start(t *control.Trial) {
	f.trial = t
	f.habit.reset(t.Y)
	f.actual.push(t.Y)
}

// save makes the present the moment from which rollouts start.
func (f *future) save(seed uint64) error {
	f.seed = seed
	clear(f.tries)
	f.actual.push(f.trial.Y)
	return f.trial.Save()
}

// commit returns to the saved moment, and really applies choice a.
func (f *future) commit(a int) error {
	if err := f.trial.Restore(); err != nil {
		return err
	}
	f.habit.learn(f.actual, f.trial.Target(f.trial.K+1), f.inputs[a])
	_, err := f.trial.Measure(f.inputs[a])
	return err
}

func (f *future) Horizon() int { return f.horizon }

func (f *future) Actions(dst []int, _ sequence) []int {
	for a := range f.inputs {
		dst = append(dst, a)
	}
	return dst
}

func (f *future) Step(s sequence, a int, _ *rand.Rand) (Transition[sequence], error) {
	if s.length == 0 {
		// The nth rollouts of all first choices share their noise, which sharpens their differences.
		f.tries[a]++
		f.imagined.copyFrom(f.actual)
		if err := f.trial.Branch(stream.Seed(f.seed, f.tries[a], "")); err != nil {
			return Transition[sequence]{}, err
		}
	}
	cost, done, diverged, err := f.trial.Foresee(f.inputs[a], s.length)
	f.imagined.push(f.trial.Y)
	if diverged || !validReward(cost) {
		// Each step that is left costs what an error as large as the limit would.
		limit := f.trial.Task.DivergeAt
		cost, done = min(limit*limit*float64(f.horizon-s.length), maxReward), true
	}
	next := sequence{hash: stream.Seed(s.hash, a, ""), length: s.length + 1}
	return Transition[sequence]{Next: next, Reward: -cost, Done: done}, err
}

// policy is the rollout policy: mostly the allowed input nearest to the habit's.
func (f *future) policy(s sequence, legal []int, rng *rand.Rand) int {
	if !f.habit.fitted || rng.Float64() < strayChance {
		return rng.IntN(len(legal))
	}
	f.habit.suggest(f.wanted, f.imagined, f.trial.Target(f.trial.K+1+s.length))
	choice, least := 0, math.Inf(1)
	for a, u := range f.inputs {
		distance := 0.0
		for i, scale := range f.trial.Task.InputScale {
			gap := (u[i] - f.wanted[i]) / scale
			distance += gap * gap
		}
		if distance < least {
			choice, least = a, distance
		}
	}
	return choice
}
