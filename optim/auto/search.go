package auto

import (
	"cmp"
	"math"
	"slices"

	"github.com/dither-control/dither/internal/num"
	"github.com/dither-control/dither/internal/num/stream"
	"github.com/dither-control/dither/optim"
	"github.com/dither-control/dither/optim/internal/sample"
)

// maxModelled is the most variables for which a full curvature model is kept.
const maxModelled = 1000

// A search is the state that all stages share. Points are never changed once
// they are x or answer, so stages may keep them.
type search struct {
	meter
	Config
	region
	random *stream.Stream

	x     []float64 // the current point
	level float64   // the loss there
	sigma float64   // the standard deviation of one measurement there
	exact bool      // whether two points can be compared without noise

	model   *model
	gap     float64 // how far the loss at x may well be above the optimum
	apart   bool    // whether the variables interact too much to be perturbed together
	settled bool    // whether the last step was lost in the noise

	// For each variable:
	radius   []float64    // the half-width of its narrow difference
	probed   []float64    // its radius as the last probe left it
	unit     []float64    // its first radius, beside which a move may be negligible
	bends    []float64    // the second derivative that the last probe found
	loudness [][2]float64 // the variance of a loss in its narrow and wide design, over sigma²

	answer   []float64
	scouting bool // whether x is exploring, and so is not the answer
	stop     optim.Stop
	interval *optim.Interval
}

func newSearch(space optim.Space, config Config) *search {
	return &search{
		meter: meter{limit: config.Budget}, Config: config, region: region{Space: space},
		random: stream.New(config.Seed), x: space.Start, answer: space.Start,
	}
}

// queries runs the whole search.
func (s *search) queries(yield func(optim.Query) bool) {
	s.yield = yield
	stop := optim.StopBudget
	s.within(s.Budget, func() { stop = s.run() })
	s.stop = stop
}

func (s *search) run() optim.Stop {
	if !s.findFeasibleStart() {
		return optim.StopInfeasible
	}
	if !s.findFiniteStart() {
		return optim.StopNotFinite
	}
	s.classifyNoise()
	converged := false
	if s.exact {
		converged = s.within(s.Budget-s.reserve(), s.descendExactly)
		s.x, s.scouting = s.answer, false
		s.exact = !s.noiseAppears()
	}
	if !s.exact {
		converged = false
		s.within(s.Budget-s.reserve(), s.descendNoisily)
	}
	if s.ranAway() {
		return optim.StopUnbounded
	}
	if s.bracket(); converged {
		return optim.StopConverged
	}
	return optim.StopBudget
}

// ranAway reports whether a variable has gone so far that the start is lost in its rounding.
func (s *search) ranAway() bool {
	for i, x := range s.answer {
		if math.Abs(x-s.Start[i]) > 1e15*s.Size(i) {
			return true
		}
	}
	return false
}

// reserve returns the measurements to keep for the end.
func (s *search) reserve() int {
	if s.sigma == 0 {
		return min(s.Budget/20, 30)
	}
	return max(s.Budget/10, 2)
}

func (s *search) moveTo(x []float64, level float64) {
	s.x, s.level = x, level
	if !s.scouting {
		s.answer = x
	}
}

// scatter returns a random point of the space, about spread times each
// variable's size away from x.
func (s *search) scatter(x []float64, spread float64) []float64 {
	z := slices.Clone(x)
	for i := range z {
		z[i] += spread * s.Size(i) * s.random.NormFloat64()
	}
	s.Project(z)
	return z
}

// findFeasibleStart moves to a point that meets the constraints, which costs no
// measurements.
func (s *search) findFeasibleStart() bool {
	z := s.x
	for attempt := range 200 {
		if z = s.nearestFeasible(z); z != nil {
			s.moveTo(z, 0)
			return true
		}
		z = s.scatter(s.x, math.Pow(1.05, float64(attempt))/10)
	}
	return false
}

// findFiniteStart looks further and further round a start where the loss is not finite.
func (s *search) findFiniteStart() (found bool) {
	s.within(60, func() {
		z := s.x
		for spread := 0.01; spread < 1e3 && !found; spread *= 1.15 {
			if z != nil {
				if y := s.loss(z); num.Finite(y) {
					s.moveTo(z, y)
					found = true
				}
			}
			z = s.nearestFeasible(s.scatter(s.x, spread))
		}
	})
	return found
}

// classifyNoise measures the noise, and finds whether common random numbers
// cancel it, as they do when it is only added to the loss.
func (s *search) classifyNoise() {
	losses := s.repeat(s.x, num.Clamp(s.Budget/100, 2, 20))
	if losses.Add(s.level); losses.N > 1 {
		s.level, s.sigma = losses.Mean(), losses.StdDev()
	}
	s.exact = s.sigma == 0 || s.Access > AccessValues && s.leftoverNoise(num.Clamp(s.Budget/200, 1, 4)) == 0
}

// leftoverNoise returns the noise that a comparison of two points still has: how
// much the loss's change from x varies between two draws of the noise. It tries
// other points, near and far, until one shows any. It is +Inf if none could be compared.
func (s *search) leftoverNoise(points int) float64 {
	leftover := math.Inf(1)
	for k := range points {
		z := s.scatter(s.x, []float64{0.3, 2}[k%2])
		for i := range z {
			if nodes := s.nodes(s.x, i, 0.1*s.Size(i)); z[i] == s.x[i] && len(nodes) > 0 {
				z[i] = nodes[0]
			}
		}
		var changes [2]float64
		size := 0.0
		for draw := range changes {
			s.freshNoise()
			here, there := s.loss(s.x), s.loss(z)
			changes[draw], size = there-here, max(size, math.Abs(here), math.Abs(there))
		}
		if difference := math.Abs(changes[0] - changes[1]); difference > 1e-12*size {
			return difference
		} else if num.Finite(size) {
			leftover = 0
		}
	}
	return leftover
}

// noiseAppears looks again at the end of an exact search, since noise that is
// rare or absent at the start may show at the answer.
func (s *search) noiseAppears() bool {
	points := min(s.left()/40, 100)
	if s.sigma == 0 {
		if losses := s.repeat(s.x, min(s.left()/2, 15)); losses.M2 > 0 {
			s.sigma = losses.StdDev()
			return true
		}
		points = min(points, 8) // what is not spent here is saved
	}
	leftover := s.leftoverNoise(points)
	if leftover == 0 || !num.Finite(leftover) {
		return false
	}
	s.sigma = cmp.Or(s.sigma, leftover)
	return true
}

// bracket spends what is left of the budget on the interval.
func (s *search) bracket() {
	var losses sample.Sample
	for s.left() > 0 && (s.sigma > 0 || losses.N < 2) {
		s.freshNoise()
		if y := s.loss(s.answer); num.Finite(y) {
			losses.Add(y)
		}
	}
	if losses.N < 2 {
		return
	}
	below, above := losses.Margins()
	if num.Finite(below + above + s.gap) {
		s.interval = &optim.Interval{Low: losses.Mean() - below - s.gap, High: losses.Mean() + above}
	}
}

// scarce reports whether there are too many variables, or too few measurements,
// to afford a model.
func (s *search) scarce() bool {
	p := len(s.x)
	needed := 6 * p
	switch {
	case s.Access == AccessGradient:
		needed = 4 * p
	case s.Access == AccessComplex && s.exact:
		needed = 5 * p
	case !s.exact:
		needed = 14 * p
	}
	return p > maxModelled || s.Budget < needed
}
