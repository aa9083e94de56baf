package control

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/dither-control/dither/approx"
	"github.com/dither-control/dither/internal/num/stream"
	"github.com/dither-control/dither/optim"
	"github.com/dither-control/dither/plant"
)

// SA is the family of published online tuners: stochastic approximation
//
//	θ[k+1] = θ[k] − a_k·g_k
//
// on the cost of one step, with g_k from any [optim.Estimator]. SPSA in this role
// is due to Spall and Cristion (1998).
//
// A complex-step estimator needs a plant with complex access and an
// [approx.ComplexLaw]. Each measurement starts from a real state, and the plant
// goes on from the real part of the last one.
//
// An estimator that takes several measurements makes them all in one step, by
// rewinding, and the plant goes on from the last; or, if Consecutive is set, one
// in each real step.
//
// Gains that are left out are calibrated at the start of each run, in short
// trial runs of the initial controller, after which the plant is reset.
//
// Do not change the fields after the first run.
type SA struct {
	// Config's Seed is not used. If its Calibration is left at zero, the search
	// is expected to last the run, and its early steps are a fiftieth of the smallest
	// input scale.
	Config optim.SAConfig
	// Consecutive never rewinds: each measurement is a real step, with new noise.
	Consecutive bool
	// Min and Max, if set, bound each parameter. A start outside them is moved in.
	Min, Max []float64

	search  *optim.SA
	trial   *Trial // the one that search was built for
	rewinds bool
	u, y    []complex128
}

// calibrationStretch is how many steps the initial controller runs during
// calibration before the plant is reset: enough to leave the initial state, and
// too few for an unstable plant to get far.
const calibrationStretch = 5

// Needs returns the least access that the tuner can work with.
func (s *SA) Needs() plant.Access {
	switch s.Config.Estimator.(type) {
	case optim.ComplexSPSA, optim.ComplexFDSA:
		return plant.AccessComplex
	case optim.OneMeasurementSPSA:
		return plant.AccessForward
	}
	if s.Consecutive {
		return plant.AccessForward
	}
	return plant.AccessRewind
}

// Gains returns the gains of the latest run, the calibrated ones included.
func (s *SA) Gains() optim.Gains {
	if s.search == nil {
		return s.Config.Gains
	}
	return s.search.Gains()
}

// Start implements [Tuner].
func (s *SA) Start(t *Trial, seed uint64) error {
	if s.trial != t {
		if err := s.prepare(t); err != nil {
			return err
		}
	}
	s.search.Reset(t.Controller.Parameters, seed)
	if !s.search.Calibrating() {
		return nil
	}
	if err := s.calibrate(t, seed); err != nil {
		return fmt.Errorf("calibration: %w", err)
	}
	return t.restart(t.plantSeed)
}

func (s *SA) prepare(t *Trial) error {
	needs := s.Needs()
	if t.Access() < needs {
		return &AccessError{Needs: needs, Has: t.Access()}
	}
	if _, ok := t.Controller.Law.(approx.ComplexLaw); needs == plant.AccessComplex && !ok {
		return errors.New("control: a complex-step tuner needs a law with ActComplex")
	}
	if s.Config.Estimator == nil {
		return errors.New("control: the tuner has no Estimator")
	}

	config, theta := s.Config, t.Controller.Parameters
	perGradient, iterations := config.Estimator.Measurements(len(theta)), t.Task.Steps
	if s.Consecutive {
		iterations /= perGradient
	}
	config.Calibration.Iterations = cmp.Or(config.Calibration.Iterations, iterations, 1)
	config.Calibration.Step = cmp.Or(config.Calibration.Step, slices.Min(t.Task.InputScale)/50)
	s.rewinds = perGradient > 1 && !s.Consecutive
	if s.rewinds && needs == plant.AccessRewind && math.IsNaN(config.Gains.C) {
		// Common noise cancels in a difference, and for a loss without noise the
		// rule asks only that c be small.
		config.Gains.C = config.Calibration.Step / 10
	}
	config.MaxStep = cmp.Or(config.MaxStep, math.Inf(1)) // or else calibration would set one
	space := optim.Space{Start: slices.Clone(theta), Min: s.Min, Max: s.Max}
	if (s.Min == nil || len(s.Min) == len(theta)) && (s.Max == nil || len(s.Max) == len(theta)) {
		space.Project(space.Start) // NewSA reports bounds of another length
	}
	search, err := optim.NewSA(space, config)
	if err != nil {
		return err
	}
	s.search, s.trial = search, t
	s.u, s.y = make([]complex128, len(t.U)), make([]complex128, len(t.Y))
	return nil
}

// calibrate takes ordinary steps until the search has its gains. It leaves θ
// alone until then.
func (s *SA) calibrate(t *Trial, seed uint64) error {
	for stretch := 0; s.search.Calibrating(); stretch++ {
		if err := t.restart(stream.Seed(seed, stretch, "calibration")); err != nil {
			return err
		}
		for s.search.Calibrating() {
			if err := t.step(s); err != nil {
				return err
			}
			if t.K == calibrationStretch || t.done || t.diverged() {
				break
			}
		}
	}
	return nil
}

// Step implements [Tuner].
func (s *SA) Step(t *Trial) error {
	var err error
	if s.rewinds {
		err = s.measureGradient(t)
	} else {
		err = s.measure(t, s.search.Ask())
	}
	copy(t.Controller.Parameters, s.search.Estimate())
	return err
}

// measureGradient answers, from one moment, all the queries that should share
// their noise.
func (s *SA) measureGradient(t *Trial) error {
	if err := t.Save(); err != nil {
		return err
	}
	for query := s.search.Ask(); ; {
		if err := s.measure(t, query); err != nil {
			return err
		}
		next := s.search.Ask()
		if next.Noise != query.Noise {
			return nil
		}
		query = next
		if err := t.Restore(); err != nil {
			return err
		}
	}
}

// measure moves the plant under the parameters that the search asked for, and
// tells it the cost.
func (s *SA) measure(t *Trial, query optim.Query) error {
	if query.Imag == nil {
		t.Actor.Act(t.U, query.X)
		cost, err := t.Measure(t.U)
		s.search.Tell(optim.Measurement{Loss: cost})
		return err
	}
	t.Actor.ActComplex(s.u, query.X, query.Imag)
	cost, err := t.MeasureComplex(s.y, s.u)
	t.DropImaginary()
	s.search.Tell(optim.Measurement{Loss: real(cost), Imag: imag(cost)})
	return err
}
