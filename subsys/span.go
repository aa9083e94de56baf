package subsys

import (
	"math"

	"github.com/dither-control/dither/internal/num"
)

// A span is the closed range of a quantity. Either end may be infinite.
type span struct{ low, high float64 }

var (
	anyNumber   = span{math.Inf(-1), math.Inf(1)}
	nonNegative = span{0, math.Inf(1)}
	probability = span{0, 1}
)

func (s span) contains(x float64) bool { return s.low <= x && x <= s.high }

func (s span) clamp(x float64) float64 { return min(max(x, s.low), s.high) }

func (s span) onEdge(x float64) bool { return x <= s.low || x >= s.high }

// snap moves onto the span a value that rounding has put just outside it.
func (s span) snap(x float64) float64 {
	const rounding = 1e-13
	if inside := s.clamp(x); math.Abs(inside-x) <= rounding {
		return inside
	}
	return x
}

// stretch returns dx/du, where u is the scale on which the span is the whole
// line: the logit between two bounds, and the logarithm beside one.
func (s span) stretch(x float64) float64 {
	switch below, above := x-s.low, s.high-x; {
	case num.Finite(below) && num.Finite(above):
		return below * above / (s.high - s.low)
	case num.Finite(below) || num.Finite(above):
		return min(below, above)
	}
	return 1
}

// shift moves x by du on the scale of [span.stretch], so never out of the span.
func (s span) shift(x, du float64) float64 {
	switch below, above := x-s.low, s.high-x; {
	case num.Finite(below) && num.Finite(above):
		return s.low + (s.high-s.low)/(1+above/below*math.Exp(-du))
	case num.Finite(below):
		return s.low + below*math.Exp(du)
	case num.Finite(above):
		return s.high - above*math.Exp(-du)
	}
	return x + du
}

// end returns the end of the span that lies in a direction.
func (s span) end(direction float64) float64 {
	if direction < 0 {
		return s.low
	}
	return s.high
}
