package optim

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/dither-control/dither/internal/num"
	"github.com/dither-control/dither/internal/num/stream"
)

// RulerConfig describes a stochastic ruler.
type RulerConfig struct {
	// Low and High are the ends of the ruler, which should span the losses of
	// interest. If both are 0, they are the least and the median loss of 50
	// candidates measured first.
	Low, High float64
	// Growth sets the number of tests, M_k = ⌊Growth·log(k + 2)⌋ + 1; 0 means 1.
	Growth float64
	Seed   uint64
}

// Ruler is the stochastic ruler of Yan and Mukai (1992). Candidate k is uniform
// on the space, drawn again until it meets the constraints. It becomes the
// estimate if M_k measurements in a row are each at most a fresh uniform draw
// from the ruler. Every variable needs both bounds.
type Ruler struct {
	turn
	config              RulerConfig
	space               Space
	random              *stream.Stream
	estimate, candidate []float64
	pilot               []float64 // the losses that set the ruler; nil once it is set
	k, passed           int
	noise               uint64
}

const rulerPilot = 50

// NewRuler returns a search whose first estimate is space.Start.
func NewRuler(space Space, config RulerConfig) (*Ruler, error) {
	space, err := space.Checked()
	if err != nil {
		return nil, err
	}
	for i := range space.Start {
		if lo, hi := space.Bounds(i); !num.Finite(hi - lo) {
			return nil, fmt.Errorf("optim: the stochastic ruler needs both bounds of variable %d", i)
		}
	}
	if !(config.Low <= config.High && num.Finite(config.High-config.Low) && config.Growth >= 0 && num.Finite(config.Growth)) {
		return nil, fmt.Errorf("optim: the ruler runs from %g to %g with growth %g; it needs low ≤ high and a positive growth", config.Low, config.High, config.Growth)
	}
	config.Growth = cmp.Or(config.Growth, 1)
	r := &Ruler{config: config, space: space, random: stream.New(config.Seed), estimate: slices.Clone(space.Start), candidate: slices.Clone(space.Start)}
	if config.Low == 0 && config.High == 0 {
		r.pilot = make([]float64, 0, rulerPilot)
	}
	r.drawCandidate()
	return r, nil
}

func (r *Ruler) drawCandidate() {
	r.passed = 0
	r.space.drawFeasible(r.candidate, func() {
		for i := range r.candidate {
			if r.space.Discrete(i) {
				first, last := r.space.gridRange(i)
				r.candidate[i] = r.space.gridValue(i, first+math.Floor((last-first+1)*r.random.Float64()))
			} else {
				lo, hi := r.space.Bounds(i)
				r.candidate[i] = lo + (hi-lo)*r.random.Float64()
			}
		}
	})
}

// Ask returns a query for the candidate.
func (r *Ruler) Ask() Query {
	r.open = true
	return Query{X: r.candidate, Noise: r.noise}
}

// Tell answers the last Ask with one test of the candidate against the ruler.
func (r *Ruler) Tell(m Measurement) {
	r.answer()
	r.noise++
	if r.pilot != nil {
		r.setRuler(m.Loss)
		return
	}
	mark := r.config.Low + (r.config.High-r.config.Low)*r.random.Float64()
	if num.Finite(m.Loss) && m.Loss <= mark && r.space.Violation(r.candidate) == 0 {
		if r.passed++; float64(r.passed) <= r.config.Growth*math.Log(float64(r.k+2)) {
			return
		}
		copy(r.estimate, r.candidate)
	}
	r.k++
	r.drawCandidate()
}

func (r *Ruler) setRuler(loss float64) {
	if num.Finite(loss) {
		r.pilot = append(r.pilot, loss)
	}
	if len(r.pilot) == rulerPilot {
		slices.Sort(r.pilot)
		r.config.Low, r.config.High, r.pilot = r.pilot[0], r.pilot[rulerPilot/2], nil
	}
	r.drawCandidate()
}

// Estimate returns the last candidate that passed all its tests.
func (r *Ruler) Estimate() []float64 { return r.estimate }
