package optim

import (
	"cmp"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/dither-control/dither/internal/num"
)

// Calibration holds the inputs of the semiautomatic rule for gains (Spall, §6.6).
// The rule fills in only the gains that were left out:
//
//   - Alpha is 0.602, Gamma is 0.101, and Offset is a tenth of Iterations.
//   - C is the standard deviation of ten measurements at the start.
//   - A makes the early steps as long as Step, for the variable whose gradient
//     is largest on average over several estimates at the start.
//   - [SAConfig.Penalty] makes the flattest constraint half as steep as that.
//
// Four guards go beyond the published rule. C is at least Step/10, so a loss
// without noise is safe, and at most half of the narrowest bounds. A complex
// step needs no room for noise, so it takes C = Step/1000 unmeasured. A flat
// loss is treated as having slope 1. And a calibrated A comes with a step limit
// of 10·Step unless another is set, since the start may be flatter than the rest.
type Calibration struct {
	// Iterations is how many the search is expected to take; 0 means 1,000.
	Iterations int
	// Step is the change wanted in a variable in the early iterations; 0 means 0.1.
	Step float64
	// Gradients is how many estimates to average. 0 means as many as 20
	// measurements buy, but at least 2.
	Gradients int
}

const noiseSamples = 10

func (c Calibration) check() error {
	if c.Iterations < 0 || c.Gradients < 0 || c.Step < 0 || !num.Finite(c.Step) {
		return fmt.Errorf("optim: calibration has %d iterations, step %g and %d gradients; none can be negative", c.Iterations, c.Step, c.Gradients)
	}
	return nil
}

// fillSchedule fills in the gains that need no measurement.
func (c Calibration) fillSchedule(g Gains) Gains {
	fill := func(gain *float64, value float64) {
		if math.IsNaN(*gain) {
			*gain = value
		}
	}
	fill(&g.Alpha, 0.602)
	fill(&g.Gamma, 0.101)
	fill(&g.Offset, float64(cmp.Or(c.Iterations, 1000))/10)
	return g
}

// A calibrator collects the measurements for C and then those for A.
type calibrator struct {
	step                     float64
	gradients                int
	noiseLeft, gradientsLeft int
	losses                   []float64
	magnitudes               []float64 // the sum of |g_i| over the usable estimates
	usable                   int
}

func newCalibrator(config SAConfig, p int) calibrator {
	return calibrator{
		magnitudes: make([]float64, p),
		step:       cmp.Or(config.Calibration.Step, 0.1),
		gradients:  cmp.Or(config.Calibration.Gradients, max(2, 20/config.Estimator.Measurements(p))),
		losses:     make([]float64, 0, noiseSamples),
	}
}

func (c *calibrator) measuringNoise() bool { return c.noiseLeft > 0 }

// Calibrating reports whether the next measurement goes to finding gains. The
// estimate stays at the start until it is false.
func (s *SA) Calibrating() bool {
	return s.calibrator.noiseLeft > 0 || s.calibrator.gradientsLeft > 0
}

// CalibrationMeasurements returns how many measurements each search spends on
// finding the gains that were left out.
func (s *SA) CalibrationMeasurements() int {
	noise, gradients := s.calibrationPlan()
	return noise + gradients*s.perGradient
}

// calibrationPlan returns how many losses and how many gradients are needed.
func (s *SA) calibrationPlan() (noise, gradients int) {
	if math.IsNaN(s.config.Gains.C) && subtracts(s.config.Estimator) {
		noise = noiseSamples
	}
	if math.IsNaN(s.config.Gains.A) || s.config.Penalty == 0 && len(s.space.Constraints) > 0 {
		gradients = s.calibrator.gradients
	}
	return noise, gradients
}

// subtracts reports whether the noise in e's gradient grows as c shrinks.
func subtracts(e Estimator) bool {
	switch e.(type) {
	case ComplexSPSA, ComplexFDSA, RobbinsMonro:
		return false
	}
	return true
}

func (s *SA) beginCalibration() {
	c := &s.calibrator
	c.noiseLeft, c.gradientsLeft = s.calibrationPlan()
	c.losses, c.usable = c.losses[:0], 0
	clear(c.magnitudes)
	if math.IsNaN(s.gains.C) && c.noiseLeft == 0 {
		s.gains.C = c.step / 1000
	}
}

// calibrateNoise takes a loss measured at the start, and sets C after the last.
func (s *SA) calibrateNoise(loss float64) {
	c := &s.calibrator
	if num.Finite(loss) {
		c.losses = append(c.losses, loss)
	}
	if c.noiseLeft--; c.noiseLeft > 0 {
		return
	}
	size := c.step / 10
	if deviation := stat.StdDev(c.losses, nil); num.Finite(deviation) {
		size = max(size, deviation)
	}
	for i := range s.site.theta {
		if lo, hi := s.space.Bounds(i); hi > lo && !s.space.Discrete(i) {
			size = min(size, (hi-lo)/2)
		}
	}
	s.gains.C = size
	s.schedule()
}

// calibrateStep takes a gradient estimated at the start, and after the last sets
// A and the penalty.
func (s *SA) calibrateStep(scale float64, direction []float64) {
	c := &s.calibrator
	if num.Finite(scale) {
		c.usable++
		for i, d := range direction {
			c.magnitudes[i] += math.Abs(scale * d)
		}
	}
	if c.gradientsLeft--; c.gradientsLeft > 0 {
		return
	}
	slope := floats.Max(c.magnitudes) / float64(c.usable)
	if !num.Finite(slope) || !num.Finite(1/slope) {
		slope = 1
	}
	if s.penalty == 0 && len(s.space.Constraints) > 0 {
		s.penalty = slope / 2 / s.answers.flattestConstraint(s.site.theta)
	}
	if math.IsNaN(s.gains.A) {
		decay, _ := s.decay.at(0)
		s.gains.A = c.step / decay / slope
		s.maxStep = cmp.Or(s.maxStep, 10*c.step)
	}
	s.schedule()
}
