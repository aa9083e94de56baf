package optim

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/dither-control/dither/internal/num"
)

// A Space says where a search starts and where it may go. Min, Max and Step
// are each nil or have one entry for each variable.
type Space struct {
	Start []float64
	// Min and Max bound the variables; an infinite entry is no bound.
	Min, Max []float64
	// Step makes a variable discrete: where it is positive, the variable takes
	// only the values Start + n·Step for whole numbers n.
	Step []float64
	// Constraints are known functions that must each be at most zero at the
	// answer. They are free to evaluate and have no noise. Unlike a bound, a
	// constraint may be broken by a point that is measured on the way.
	Constraints []func(x []float64) float64
}

// Project moves x to the nearest point that is within the bounds and whose
// discrete variables are on their grids. It ignores the constraints.
func (s *Space) Project(x []float64) {
	s.clip(x)
	for i, step := range s.Step {
		if step > 0 {
			first, last := s.gridRange(i)
			n := math.Round((x[i] - s.Start[i]) / step)
			x[i] = s.gridValue(i, min(max(n, first), last))
		}
	}
}

// Violation returns the sum of the constraints that are above zero at x. A
// constraint that is NaN counts as infinitely violated.
func (s *Space) Violation(x []float64) float64 {
	sum := 0.0
	for _, constraint := range s.Constraints {
		h := constraint(x)
		if math.IsNaN(h) {
			return math.Inf(1)
		}
		sum += max(h, 0)
	}
	return sum
}

// place sets dst to the projection of x.
func (s *Space) place(dst, x []float64) {
	if len(x) != len(dst) {
		panic(fmt.Sprintf("optim: the point has %d entries, but there are %d variables", len(x), len(dst)))
	}
	copy(dst, x)
	s.Project(dst)
}

// drawFeasible calls draw, which must fill x, and projects x, until x meets the
// constraints. It gives up on a feasible set that is too small to hit.
func (s *Space) drawFeasible(x []float64, draw func()) {
	const attempts = 1000
	for range attempts {
		draw()
		if s.Project(x); s.Violation(x) == 0 {
			return
		}
	}
}

// Size returns a typical distance for variable i: a quarter of its bounds, or
// else its size at the start, or else 1. It is never below a discrete step.
func (s *Space) Size(i int) float64 {
	lo, hi := s.Bounds(i)
	size := (hi - lo) / 4
	if !num.Finite(size) {
		size = math.Abs(s.Start[i])
	}
	if s.Discrete(i) {
		size = max(size, s.Step[i])
	}
	return cmp.Or(size, 1)
}

// spreadOr checks a list of standard deviations, one for each variable. In
// place of nil it returns the given share of each variable's size.
func (s *Space) spreadOr(spread []float64, share float64) ([]float64, error) {
	if spread == nil {
		spread = make([]float64, len(s.Start))
		for i := range spread {
			spread[i] = share * s.Size(i)
			if s.Discrete(i) {
				spread[i] = max(spread[i], s.Step[i]/2)
			}
		}
	}
	return slices.Clone(spread), checkPositive("the spread", spread, len(s.Start))
}

// clip moves x to the nearest point within the bounds.
func (s *Space) clip(x []float64) {
	for i, lo := range s.Min {
		if x[i] < lo {
			x[i] = lo
		}
	}
	for i, hi := range s.Max {
		if x[i] > hi {
			x[i] = hi
		}
	}
}

// Bounds returns the bounds of variable i, infinite where there is none.
func (s *Space) Bounds(i int) (lo, hi float64) {
	lo, hi = math.Inf(-1), math.Inf(1)
	if s.Min != nil {
		lo = s.Min[i]
	}
	if s.Max != nil {
		hi = s.Max[i]
	}
	return lo, hi
}

func (s *Space) bounded() bool { return s.Min != nil || s.Max != nil }

// Discrete reports whether variable i keeps to a grid.
func (s *Space) Discrete(i int) bool { return s.Step != nil && s.Step[i] > 0 }

func (s *Space) anyDiscrete() bool {
	return slices.ContainsFunc(s.Step, func(step float64) bool { return step > 0 })
}

// gridRange returns the first and last n for which Start + n·Step is within
// the bounds of the discrete variable i.
func (s *Space) gridRange(i int) (first, last float64) {
	const slack = 1e-9 // a bound that rounding moved off the grid still counts
	lo, hi := s.Bounds(i)
	return math.Ceil((lo-s.Start[i])/s.Step[i] - slack), math.Floor((hi-s.Start[i])/s.Step[i] + slack)
}

// gridValue returns Start + n·Step for variable i, kept within its bounds.
func (s *Space) gridValue(i int, n float64) float64 {
	lo, hi := s.Bounds(i)
	return min(max(s.Start[i]+n*s.Step[i], lo), hi)
}

// Checked returns a copy of s that shares no numbers with it, or an error if s
// is not a valid space.
func (s *Space) Checked() (Space, error) {
	p := len(s.Start)
	if p == 0 {
		return Space{}, errors.New("optim: the start has no variables")
	}
	if err := errors.Join(checkLength("Min", s.Min, p), checkLength("Max", s.Max, p), checkLength("Step", s.Step, p)); err != nil {
		return Space{}, err
	}
	for i, x := range s.Start {
		lo, hi := s.Bounds(i)
		switch {
		case !num.Finite(x):
			return Space{}, fmt.Errorf("optim: variable %d starts at %g; give a finite start", i, x)
		case !(lo <= x && x <= hi):
			return Space{}, fmt.Errorf("optim: variable %d starts at %g, outside its bounds; give a start from %g to %g", i, x, lo, hi)
		case s.Step != nil && !(s.Step[i] >= 0 && num.Finite(s.Step[i])):
			return Space{}, fmt.Errorf("optim: variable %d has step %g; give a positive step, or 0 for a continuous variable", i, s.Step[i])
		}
	}
	return Space{slices.Clone(s.Start), slices.Clone(s.Min), slices.Clone(s.Max), slices.Clone(s.Step), s.Constraints}, nil
}

// checkLength accepts an optional list that has one entry for each of p variables.
func checkLength(name string, values []float64, p int) error {
	if values != nil && len(values) != p {
		return fmt.Errorf("optim: %s has %d entries, but there are %d variables", name, len(values), p)
	}
	return nil
}

// checkPositive accepts an optional list of p positive numbers.
func checkPositive(name string, values []float64, p int) error {
	for i, v := range values {
		if !(v > 0 && num.Finite(v)) {
			return fmt.Errorf("optim: %s of variable %d is %g; give a positive number", name, i, v)
		}
	}
	return checkLength(name, values, p)
}
