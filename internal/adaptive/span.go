package adaptive

import "math"

// A span is the range that the targets have been announced to cover, and the
// outputs from which the plant started.
type span struct {
	low, high, start []float64
}

func newSpan(outputs int) *span { return &span{vector(outputs), vector(outputs), vector(outputs)} }

func (s *span) begin(y []float64) {
	fill(s.low, math.MaxFloat64)
	fill(s.high, -math.MaxFloat64)
	copy(s.start, y)
}

// include reports whether the targets widen the span.
func (s *span) include(targets []float64) (wider bool) {
	for o, v := range targets {
		wider = wider || v < s.low[o] || v > s.high[o]
		s.low[o], s.high[o] = min(s.low[o], v), max(s.high[o], v)
	}
	return wider
}

func (s *span) center(o int) float64 { return (s.low[o] + s.high[o]) / 2 }
func (s *span) radius(o int) float64 { return (s.high[o] - s.low[o]) / 2 }

// size returns how far output o is asked to move. It may be zero.
func (s *span) size(o int) float64 { return max(s.radius(o), math.Abs(s.start[o]-s.center(o))) }

// closeness returns a weight near one if the outputs y are no further from the
// targets' range than they are asked to move, and a small one if they are far off.
func (s *span) closeness(y []float64) float64 {
	distance := 0.0
	for o, v := range y {
		if size := s.size(o); size > 0 {
			distance += square((v - s.center(o)) / (3 * size))
		}
	}
	return max(1/square(1+distance), tiny)
}

// resolution returns the movement of output o below which it is as good as still.
// Without it, rounding in a plant that has no noise would pass for information.
func (s *span) resolution(o int) float64 { return max(1e-4*s.radius(o), 1e-6*s.size(o)) }

// astray is the closeness of outputs that have clearly left the targets' range.
const astray = 0.7
