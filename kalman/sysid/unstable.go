package sysid

import (
	"math"
	"slices"

	"github.com/dither-control/dither/internal/num/linalg"
	"github.com/dither-control/dither/kalman"
	"github.com/dither-control/dither/kalman/subspace"
)

// A simulation of an unstable plant runs away however good the model is, so the
// search for the best simulator sees only stable models. This file decides when
// to take the best predictor instead.

// findUnstable returns a search for the best predictor, if that grows manyfold
// over the log on every fold.
func (s *search) findUnstable(timings []*timing) *search {
	p := *s
	p.predictive = true
	for _, order := range p.orders(timings[0]) {
		if order <= 6 || p.Order > 0 {
			p.try(recipe{method: subspace.ARX, horizon: p.horizons()[0], timing: timings[0], order: order})
		}
	}
	if !p.explodes() {
		return nil
	}
	if p.explore(timings); !p.explodes() {
		return nil
	}
	return &p
}

func (s *search) explodes() bool {
	const growth = 3 // e-foldings
	rows := float64(totalRows(s.logs) / len(s.logs))
	return len(s.trials) > 0 && !slices.ContainsFunc(s.ranked()[0].models, func(m *model) bool {
		return rows*math.Log(linalg.SpectralRadius(m.a.Dense())) < growth
	})
}

// weighUnstable takes over the unstable predictor if the log itself explains it:
// a controller is seen to hold the plant up, or the outputs do run away. It also
// does so if no stable model is of any use. Otherwise the stable model stays.
func (s *search) weighUnstable(p *search) {
	const useless = 0.85 // an error, as a share of the outputs' spread
	predictor := p.ranked()[0]
	if s.links.reactive || s.links.instant || runsAway(s.logs) || len(s.trials) == 0 || s.ranked()[0].level > useless {
		*s = *p
		return
	}
	s.hiddenPole = linalg.SpectralRadius(predictor.models[0].a.Dense())
}

// runsAway reports whether the first log's outputs move, in its last quarter,
// twice as far from where they began as in any other.
func runsAway(logs []kalman.Data) bool {
	_, _, p := logs[0].Dims()
	var distances [4]float64
	for i := range p {
		y := measured(logs[:1], i)
		for t, v := range y {
			distances[4*t/len(y)] += math.Abs(v - y[0])
		}
	}
	return distances[3] > 2*slices.Max(distances[:3])
}
