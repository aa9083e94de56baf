package optim

import (
	"math"

	"github.com/dither-control/dither/internal/num"
)

// A blocker takes back steps that raise the measured loss.
type blocker struct {
	accepted []float64 // the last point that passed; nil when blocking is off
	loss     float64   // the loss that was measured there
	waiting  bool      // whether the next measurement judges the iterate
}

// reset arranges for the loss at the start to be measured first.
func (b *blocker) reset(start []float64) {
	copy(b.accepted, start)
	b.loss, b.waiting = math.Inf(1), b.accepted != nil
}

// judge accepts theta, where loss was measured, or moves it back.
func (b *blocker) judge(theta []float64, loss, tolerance float64) {
	b.waiting = false
	if num.Finite(loss) && loss <= b.loss+tolerance {
		copy(b.accepted, theta)
		b.loss = loss
		return
	}
	copy(theta, b.accepted)
}
