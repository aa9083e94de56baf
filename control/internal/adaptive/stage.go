package adaptive

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/dither-control/dither/internal/num"
	"github.com/dither-control/dither/internal/num/linalg"
	"github.com/dither-control/dither/internal/num/stream"
)

// A stage holds what a rehearsal meets: the targets of the record, and its
// disturbances, which are whatever the linearised model did not predict.
type stage struct {
	*problem
	// played has the targets, and the last rehearsal's signals. Its steps count
	// from the first real step on the stage.
	played       *record
	disturbances [][]float64 // by output and step
	weights      []float64   // of each step's cost; its length is the number of steps

	spread triangle
	row    []float64
}

// An epilogue of made-up steps brings what the real ones may lack: targets over their
// whole range, and enough noise to call for sound feedback. Its weight is small, so
// it only settles what they leave open.
const (
	epilogueActs, epilogueAct        = 3, 30 // steps
	weightForTargets, weightForNoise = 0.02, 1e-4
	quietNoise                       = 2e-3 // as a share of an output's size
)

const entrance, weightOfEntrance = 20, 1e-3 // steps

func newStage(p *problem) *stage {
	return &stage{
		spread: newTriangle(p.Outputs + 1), row: vector(p.Outputs + 2),
		problem: p, played: newRecord(p), disturbances: linalg.Zeros(p.Outputs, remembered), weights: vector(remembered),
	}
}

// set sets the stage from the record, whose steps are forgotten at the given rate.
func (s *stage) set(r *record, plant *response, span *span, noise []float64, rate float64) {
	first := max(r.first(), r.now-remembered+epilogueActs*epilogueAct)
	for first > 0 && first < r.recent() && r.at(first).closeness() < 0.5 {
		first++ // a wild start would outweigh all the rest
	}
	steps := r.now - first
	for k := -s.history(); k <= steps; k++ {
		s.played.at(k).set(r.at(first + k))
	}
	s.weights = s.weights[:steps]
	for k, weight := steps-1, 1.0; k >= 0; k, weight = k-1, weight*(1-rate) {
		s.weights[k] = weight
	}
	// The way in from the first state happens once, and must not shape the law.
	floats.Scale(weightOfEntrance, s.weights[:min(entrance, steps/3)])
	for o, disturbances := range s.disturbances {
		for k := range steps {
			disturbances[k] = r.at(first + k + 1).y[o] - plant.predict(r, first+k, o)
		}
		addLoad(disturbances[:steps], tame(disturbances[:steps]))
	}
	quiet := false
	for o, size := range noise {
		quiet = quiet || size < quietNoise*span.size(o)
	}
	if !s.covers(span) {
		s.addEpilogue(span, weightForTargets)
	} else if quiet {
		s.addEpilogue(span, weightForNoise)
	}
}

// tame clips the disturbances that are far beyond the usual. They come from wild
// stretches of the run, where a small error of the model counts for much.
// It returns their mean distance from their mean.
func tame(disturbances []float64) (size float64) {
	const passes, far = 3, 5
	n := float64(len(disturbances))
	for range passes {
		mean := floats.Sum(disturbances) / n
		size = 0
		for _, d := range disturbances {
			size += math.Abs(d-mean) / n
		}
		for k, d := range disturbances {
			disturbances[k] = num.Clamp(d, mean-far*size, mean+far*size)
		}
	}
	return size
}

// addLoad adds a slight, slow load with no mean to disturbances of the given size.
// It stands for the model's error at low frequencies, and makes a law pay for
// leaning on a sluggish mode.
func addLoad(disturbances []float64, size float64) {
	const share, cycles = 0.3, 2
	for k := range disturbances {
		disturbances[k] += share * size * math.Cos(2*math.Pi*cycles*float64(k)/float64(len(disturbances)))
	}
}

// covers reports whether each target on the stage spreads over its whole range,
// apart from the others.
func (s *stage) covers(span *span) bool {
	const enough = 0.45 // a standard deviation, as a share of the radius
	clearMatrix(s.spread)
	total := floats.Sum(s.weights)
	for k, weight := range s.weights {
		root := math.Sqrt(weight / total)
		clear(s.row)
		s.row[0] = root
		for o := range s.Outputs {
			if radius := span.radius(o); radius > 0 {
				s.row[1+o] = root * (s.played.at(k).target(o, 1) - span.center(o)) / radius
			}
		}
		s.spread.add(s.row)
	}
	for o := range s.Outputs {
		if span.radius(o) > 0 && s.spread[1+o][1+o] < enough {
			return false
		}
	}
	return true
}

// addEpilogue goes on with the last disturbances and some noise on top, and with
// each output's target high in another act.
func (s *stage) addEpilogue(span *span, weight float64) {
	first := len(s.weights)
	weight *= floats.Sum(s.weights) / (epilogueActs * epilogueAct)
	for k := range epilogueActs * epilogueAct {
		s.weights = append(s.weights, weight)
		targets := s.played.at(first + k).targets
		for i := range targets {
			o, act := i%s.Outputs, min((k+i/s.Outputs)/epilogueAct, epilogueActs-1)
			targets[i] = span.low[o]
			if (act+o)%epilogueActs == 0 {
				targets[i] = span.high[o]
			}
		}
		for o, disturbances := range s.disturbances {
			sign := float64(stream.Seed(uint64(o), k, "")&2) - 1
			disturbances[first+k] = disturbances[first-1-k%min(first, epilogueAct)] + sign*quietNoise*span.size(o)
		}
	}
}
