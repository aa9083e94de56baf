package adaptive

import (
	"math"

	"gonum.org/v1/gonum/floats"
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
}

// An epilogue of made-up steps moves the targets to the ends of their range, if the
// real steps do not. Its weight is small: it only settles what those leave open.
const (
	epilogueActs, epilogueAct = 3, 30 // steps
	epilogueWeight            = 0.02
)

func newStage(p *problem) *stage {
	return &stage{problem: p, played: newRecord(p), disturbances: matrix(p.Outputs, remembered), weights: vector(remembered)}
}

// set sets the stage from the record, whose steps are forgotten at the given rate.
func (s *stage) set(r *record, plant *response, span *span, rate float64) {
	first := max(r.first(), r.now-remembered+epilogueActs*epilogueAct)
	steps := r.now - first
	for k := -s.history(); k <= steps; k++ {
		s.played.at(k).set(r.at(first + k))
	}
	s.weights = s.weights[:steps]
	for k, weight := steps-1, 1.0; k >= 0; k, weight = k-1, weight*(1-rate) {
		s.weights[k] = weight
	}
	for o, disturbances := range s.disturbances {
		for k := range steps {
			disturbances[k] = r.at(first + k + 1).y[o] - plant.predict(r, first+k, o)
		}
		tame(disturbances[:steps])
	}
	if !s.covers(span) {
		s.addEpilogue(span)
	}
}

// tame clips the disturbances that are far beyond the usual. They come from wild
// stretches of the run, where a small error of the model counts for much.
func tame(disturbances []float64) {
	const passes, far = 3, 5
	n := float64(len(disturbances))
	for range passes {
		mean, size := floats.Sum(disturbances)/n, 0.0
		for _, d := range disturbances {
			size += math.Abs(d-mean) / n
		}
		for k, d := range disturbances {
			disturbances[k] = clamp(d, mean-far*size, mean+far*size)
		}
	}
}

// covers reports whether the targets on the stage spread over their whole range.
func (s *stage) covers(span *span) bool {
	const enough = 0.45 // a standard deviation, as a share of the radius
	total := floats.Sum(s.weights)
	for o := range s.Outputs {
		var mean, squares float64
		for k, weight := range s.weights {
			target := s.played.at(k).target(o, 1) - span.center(o)
			mean += weight * target / total
			squares += weight * target * target / total
		}
		if radius := span.radius(o); radius > 0 && squares-mean*mean < square(enough*radius) {
			return false
		}
	}
	return true
}

func (s *stage) addEpilogue(span *span) {
	first := len(s.weights)
	weight := epilogueWeight * floats.Sum(s.weights) / (epilogueActs * epilogueAct)
	repeated := min(first, epilogueAct)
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
		for _, disturbances := range s.disturbances {
			disturbances[first+k] = disturbances[first-repeated+k%repeated]
		}
	}
}
