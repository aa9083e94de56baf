package auto

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// neighbours lists the moves of one discrete variable by one step.
func (s *search) neighbours() (pins []pin) {
	for i := range s.x {
		if !s.Discrete(i) {
			continue
		}
		down, up := s.room(s.x, i)
		if down > 0 {
			pins = append(pins, pin{i, s.beside(s.x, i, -s.Step[i])})
		}
		if up > 0 {
			pins = append(pins, pin{i, s.beside(s.x, i, s.Step[i])})
		}
	}
	return pins
}

// tryNeighbours forces each such move in turn, lets the model adjust the other
// variables, and takes the first result that is better. After a miss it learns
// from the gradient there and tries once more.
func (s *search) tryNeighbours() bool {
	pins := s.neighbours()
	if len(pins) == 0 {
		return false
	}
	g := s.exactGradient(s.x, s.level)
	for _, pin := range pins {
		var last []float64
		for attempt := 0; attempt < 3 && g != nil; attempt++ {
			z := s.propose(g, 1, pin)
			if z == nil || last != nil && s.near(z, last, 1e-6) {
				break
			}
			level := s.loss(z)
			if s.improves(level, s.level) {
				s.moveTo(z, level)
				return true
			}
			if beyond := s.exactGradient(z, level); beyond != nil {
				s.learn(s.x, g, z, beyond, 1)
			}
			last = z
		}
	}
	return false
}

// tryAxes takes Newton's step in one variable at a time. This frees the others
// when one is stuck at the edge of where the loss exists.
func (s *search) tryAxes() {
	for i := range s.x {
		points := newStencil(s.x[i], s.nodes(s.x, i, s.radius[i]))
		if slope, bend := s.along(s.x, i, &points, s.level); bend > 0 {
			move := make([]float64, len(s.x))
			move[i] = -slope / bend
			s.takeIfBetter(move)
		}
	}
}

// polish tries random moves of all sizes, which need no gradient and so cross
// plateaus, steps and ripples. It reports whether x moved.
func (s *search) polish() bool {
	before := s.x
	for range min(40+20*len(s.x), s.left()/4) {
		// Half of the moves are as large as the variables, and the rest up to 10,000 times smaller.
		spread := math.Pow(10, min(0, 4-8*s.random.Float64()))
		for move := s.randomMove(spread); s.takeIfBetter(move); {
			floats.Scale(2, move)
		}
	}
	return !s.near(s.x, before, 1e-7)
}

// randomMove moves one variable, two, or all, by about spread times their size.
func (s *search) randomMove(spread float64) []float64 {
	p := len(s.x)
	move := make([]float64, p)
	for _, i := range s.random.Perm(p)[:min([]int{1, 2, p}[s.random.IntN(3)], p)] {
		move[i] = spread * max(s.Size(i), s.unit[i]) * s.random.NormFloat64()
		if s.Discrete(i) {
			move[i] = math.Copysign(max(math.Abs(move[i]), s.Step[i]), move[i])
		}
	}
	return move
}

// feasibleAt returns the feasible point nearest to x + move, or nil.
func (s *search) feasibleAt(x, move []float64) []float64 {
	if z := s.at(x, move); z != nil {
		return s.nearestFeasible(z)
	}
	return nil
}

func (s *search) takeIfBetter(move []float64) bool {
	z := s.feasibleAt(s.x, move)
	if z == nil || slices.Equal(z, s.x) {
		return false
	}
	level := s.loss(z)
	if !s.improves(level, s.level) {
		return false
	}
	s.moveTo(z, level)
	return true
}
