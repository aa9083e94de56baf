package optim

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/dither-control/dither/internal/num"
	"github.com/dither-control/dither/internal/num/stream"
)

// SAConfig describes a stochastic approximation. Only Estimator and Gains are
// needed; every other option is off at its zero value.
type SAConfig struct {
	Estimator Estimator
	// Gains are used as given. Those left out (see [OpenGains]) are found by
	// the rule that Calibration describes, before the first step.
	Gains       Gains
	Calibration Calibration
	Seed        uint64

	// MaxStep shortens any step that would move a variable by more than this.
	MaxStep float64
	// Blocking measures the loss after each step, at the cost of one more
	// measurement, and takes the step back if the loss rose by more than
	// BlockingTolerance. About twice the noise's standard deviation suits.
	Blocking          bool
	BlockingTolerance float64
	// MeasureOutside lets perturbed points leave the bounds. Iterates never do.
	MeasureOutside bool
	// GainScale multiplies a_k variable by variable: a diagonal gain matrix.
	GainScale []float64
	// Average makes the estimate the mean of the iterates that follow the first
	// AverageAfter iterations.
	Average      bool
	AverageAfter int
	// Penalty applies if the space has constraints. Iteration k adds
	// Penalty·log(k + 2) times their violation to the loss, and the estimate is
	// the last iterate that met them, if any did. If it is 0, it is calibrated.
	Penalty float64
	// Running, if its Rate is set, keeps an interval for the loss at the optimum.
	Running Running
}

// SA is stochastic approximation, the recursion
//
//	θ_{k+1} = Π(θ_k − a_k·g_k)
//
// where g_k comes from an [Estimator] and Π projects onto the bounds. The
// queries for one gradient carry the same Noise label, apart from repeats of a
// point. An iteration whose gradient is not finite takes no step. Ask and Tell
// do not allocate, except with [SecondOrderSPSA].
type SA struct {
	turn
	config  SAConfig
	space   Space
	site    site
	sampler sampler
	random  *stream.Stream

	gains       Gains // config.Gains, completed by the calibrator
	decay       decayTable
	calibrator  calibrator
	perGradient int
	maxStep     float64
	penalty     float64

	k, j    int     // the iteration, and the measurement within its gradient
	a       float64 // a_k
	lossSum float64 // of the measurements for this gradient
	noise   uint64
	told    Measurement // kept here so that passing it on does not allocate
	blocker blocker

	unprojected bool      // whether θ may leave the bounds, as in mixed SPSA
	scaled      []float64 // the gradient times GainScale
	answers     *answers  // nil while the estimate is the iterate itself
	tracker     tracker
}

// NewSA returns a search from space.Start.
func NewSA(space Space, config SAConfig) (*SA, error) {
	space, err := space.Checked()
	if err != nil {
		return nil, err
	}
	if err := config.check(&space); err != nil {
		return nil, err
	}
	p := len(space.Start)
	s := &SA{config: config, space: space, random: stream.New(config.Seed), perGradient: config.Estimator.Measurements(p)}
	s.site = site{
		space: &s.space, theta: make([]float64, p), point: make([]float64, p),
		rng: s.random.Rand, clip: space.bounded() && !config.MeasureOutside,
	}
	if s.sampler, err = config.Estimator.newSampler(&s.site); err != nil {
		return nil, err
	}
	s.config.Gains = config.Calibration.fillSchedule(config.Gains)
	s.decay = newDecayTable(s.config.Gains)
	s.calibrator = newCalibrator(config, p)
	if config.Blocking {
		s.blocker.accepted = make([]float64, p)
	}
	if config.GainScale != nil {
		s.config.GainScale, s.scaled = slices.Clone(config.GainScale), make([]float64, p)
	}
	_, s.unprojected = config.Estimator.(MixedSPSA)
	if s.unprojected || config.Average || space.Constraints != nil {
		s.answers = newAnswers(&s.space)
	}
	s.Reset(space.Start, config.Seed)
	return s, nil
}

func (c *SAConfig) check(space *Space) error {
	_, mixed := c.Estimator.(MixedSPSA)
	switch {
	case c.Estimator == nil:
		return errors.New("optim: SAConfig has no Estimator")
	case !(c.MaxStep >= 0):
		return fmt.Errorf("optim: the step limit is %g; give a positive number, or 0 for none", c.MaxStep)
	case !(c.BlockingTolerance >= 0):
		return fmt.Errorf("optim: the blocking tolerance is %g; it cannot be negative", c.BlockingTolerance)
	case space.anyDiscrete() && !mixed:
		return errors.New("optim: this estimator needs continuous variables; MixedSPSA takes discrete ones")
	case c.Penalty < 0 || !num.Finite(c.Penalty):
		return fmt.Errorf("optim: the penalty is %g; give a positive number, or 0 to have it calibrated", c.Penalty)
	}
	return errors.Join(c.Gains.check(), c.Calibration.check(), c.Running.check(), checkPositive("the gain scale", c.GainScale, len(space.Start)))
}

// Reset begins a new search from start, with the same configuration and a new
// seed. Gains that were left out are calibrated again. Reset tabulates the
// gains as far as the last search went (up to 65,536 iterations), so repeated
// searches compute no powers; apart from that table it does not allocate.
func (s *SA) Reset(start []float64, seed uint64) {
	s.space.place(s.site.theta, start)
	s.random.Reseed(seed)
	s.decay.extend(s.k + 1)
	s.k, s.j, s.lossSum, s.noise, s.open = 0, 0, 0, 0, false
	s.gains, s.maxStep, s.penalty = s.config.Gains, s.config.MaxStep, s.config.Penalty
	s.blocker.reset(s.site.theta)
	s.tracker = tracker{Running: s.config.Running}
	if s.answers != nil {
		s.answers.reset(s.site.theta)
	}
	if learner, ok := s.sampler.(interface{ forget() }); ok {
		learner.forget()
	}
	s.beginCalibration()
	s.schedule()
}

// Ask returns the next measurement to take.
func (s *SA) Ask() Query {
	if !s.open {
		s.open = true
		s.query = Query{Noise: s.noise}
		if s.calibrator.measuringNoise() || s.blocker.waiting {
			s.space.place(s.site.point, s.site.theta)
			s.query.X = s.site.point
		} else {
			s.sampler.propose(s.j, &s.query)
		}
	}
	return s.query
}

// Tell answers the last Ask, and takes a step if that completes a gradient.
func (s *SA) Tell(m Measurement) {
	s.answer()
	s.told.Loss, s.told.Imag, s.told.Gradient = m.Loss, m.Imag, m.Gradient
	if s.query.Gradient {
		checkGradient(m.Gradient, len(s.site.theta))
	}
	if len(s.space.Constraints) > 0 {
		s.answers.penalize(&s.told, &s.query, s.penalty*math.Log(float64(s.k+2)))
	}
	switch {
	case s.calibrator.measuringNoise():
		s.calibrateNoise(s.told.Loss)
	case s.blocker.waiting:
		s.blocker.judge(s.site.theta, s.told.Loss, s.config.BlockingTolerance)
		s.offer()
	default:
		s.sampler.record(s.j, &s.told)
		s.lossSum += m.Loss
		if s.j++; s.j < s.perGradient {
			return
		}
		s.useGradient(s.sampler.gradient())
		s.j, s.lossSum = 0, 0
	}
	s.noise += uint64(s.perGradient) // leaves room for the labels of repeats
}

func (s *SA) useGradient(scale float64, direction []float64) {
	if s.scaled != nil {
		direction = floats.MulTo(s.scaled, s.config.GainScale, direction)
	}
	if s.Calibrating() {
		s.calibrateStep(scale, direction)
		return
	}
	if s.tracker.Rate > 0 {
		s.tracker.add(s.level())
	}
	s.step(-s.a*scale, direction)
	s.k++
	s.schedule()
}

// step moves θ by length·direction.
func (s *SA) step(length float64, direction []float64) {
	if !num.Finite(length) {
		return
	}
	if s.maxStep > 0 && !math.IsInf(s.maxStep, 1) {
		limit := s.maxStep / floats.Norm(direction, math.Inf(1))
		length = min(max(length, -limit), limit)
	}
	floats.AddScaled(s.site.theta, length, direction)
	if !s.unprojected {
		s.space.clip(s.site.theta)
	}
	if s.blocker.waiting = s.config.Blocking; !s.blocker.waiting {
		s.offer()
	}
}

// offer passes a settled iterate on to the estimate.
func (s *SA) offer() {
	if s.answers != nil {
		s.answers.offer(s.site.theta, s.config.Average && s.k >= s.config.AverageAfter)
	}
}

// schedule sets the gains of iteration k.
func (s *SA) schedule() {
	a, c := s.decay.at(s.k)
	s.a, s.site.c = s.gains.A*a, s.gains.C*c
}

// Estimate returns θ_k, or what the options make of it, without copying.
func (s *SA) Estimate() []float64 {
	switch {
	case s.answers != nil:
		return s.answers.estimate
	case s.config.Blocking:
		return s.blocker.accepted
	}
	return s.site.theta
}

// Gains returns the gains in use. Those that were left out are NaN until they
// have been calibrated.
func (s *SA) Gains() Gains { return s.gains }
