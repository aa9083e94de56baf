package adaptive

import (
	"math"
	"slices"

	"github.com/dither-control/dither/internal/num/linalg"
)

// measuredSlopes sums up the derivatives ∂y[k+1]/∂u[k] that a plant with complex
// or rewind access gives outright, one input a step.
type measuredSlopes struct {
	// By output and input, over the record since the last change.
	mean, size [][]float64 // the mean, and the root of the mean square
	// By input.
	taken     []bool // it has been measured
	effective []bool // and moves some output within one step
}

func newMeasuredSlopes(p *problem) *measuredSlopes {
	return &measuredSlopes{
		mean: linalg.Zeros(p.Outputs, p.Inputs), size: linalg.Zeros(p.Outputs, p.Inputs),
		taken: make([]bool, p.Inputs), effective: make([]bool, p.Inputs),
	}
}

// take stores the slopes along input j in the present sample. They hold until
// the next are measured, and the first hold for the steps before them too.
func (m *measuredSlopes) take(r *record, j int, slopes []float64) {
	first := r.now
	if !m.taken[j] {
		first, m.taken[j] = r.oldest(), true
	}
	for k := first; k <= r.now; k++ {
		for o, slope := range slopes {
			r.at(k).slope[o*len(m.taken)+j] = slope
		}
	}
}

// steady reports whether input j has an effect within one step, and its measured
// slope on output o hardly varies. There is then nothing left to estimate of it.
func (m *measuredSlopes) steady(o, j int) bool {
	return m.effective[j] && math.Abs(m.mean[o][j]) >= 0.999*m.size[o][j]
}

// summarise averages the slopes. Steps that ended far from their targets count
// for less, since a nonlinear plant may be very different out there.
func (m *measuredSlopes) summarise(r *record) {
	if !slices.Contains(m.taken, true) {
		return
	}
	clearMatrix(m.mean)
	clearMatrix(m.size)
	total := 0.0
	for k := r.first(); k < r.now; k++ {
		s, weight := r.at(k), r.at(k+1).closeness()
		total += weight
		for o := range m.mean {
			for j, slope := range s.slope[o*len(m.taken):][:len(m.taken)] {
				m.mean[o][j] += weight * slope
				m.size[o][j] += weight * slope * slope
			}
		}
	}
	clear(m.effective)
	for o := range m.mean {
		for j := range m.effective {
			m.mean[o][j], m.size[o][j] = m.mean[o][j]/total, math.Sqrt(m.size[o][j]/total)
			m.effective[j] = m.effective[j] || m.size[o][j] > 0
		}
	}
}
