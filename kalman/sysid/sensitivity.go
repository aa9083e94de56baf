package sysid

import (
	"math"

	"github.com/dither-control/dither/kalman/internal/small"
)

// normal sums the normal equations output by output, since most entries of C
// and D do not touch a given output.
func (s *simulationError) normal(theta []float64) (*small.Matrix, []float64) {
	s.write(theta)
	count := len(theta)
	shares := make([]*share, s.c.Rows)
	for i := range shares {
		shares[i] = s.newShare(i)
	}
	paths, jacobian := make([]path, count), small.New(count, stripRows)
	for log, d := range s.logs {
		for k, u := range s.unknowns {
			if paths[k].next = [2]float64{}; u.matrix == s.initials && u.row == log {
				paths[k].next[u.col-u.section.first] = 1
			}
		}
		s.strips(log, d, func(x, u, residuals *small.Matrix) {
			for k, unknown := range s.unknowns {
				s.trace(&paths[k], unknown, x, u)
			}
			for _, sh := range shares {
				s.addStrip(sh, paths, residuals, jacobian)
			}
		})
	}

	curvature, slope := small.New(count, count), make([]float64, count)
	for _, sh := range shares {
		for i, k := range sh.unknowns {
			slope[k] += sh.slope[i]
			for j, l := range sh.unknowns {
				curvature.Row(k)[l] += sh.curvature.At(i, j)
			}
		}
	}
	return curvature, slope
}

// share is one output's part of the normal equations, over the unknowns that touch it.
type share struct {
	output    int
	unknowns  []int
	curvature *small.Matrix
	slope     []float64
}

func (s *simulationError) newShare(output int) *share {
	sh := &share{output: output}
	for k, u := range s.unknowns {
		if u.section.size > 0 || u.row == output {
			sh.unknowns = append(sh.unknowns, k)
		}
	}
	sh.curvature, sh.slope = small.New(len(sh.unknowns), len(sh.unknowns)), make([]float64, len(sh.unknowns))
	return sh
}

// path is the derivative ξ of a section's two states in one unknown, over a
// strip. For an entry of C or D it is the signal that the entry multiplies.
type path struct {
	rows [stripRows][2]float64
	next [2]float64 // at the first row of the next strip
}

// trace carries a path through a strip, by ξ⁺ = A·ξ + (∂A·x + ∂B·u).
func (s *simulationError) trace(p *path, of unknown, x, u *small.Matrix) {
	signal := x
	if of.matrix == s.b || of.matrix == s.d {
		signal = u
	}
	if of.section.size == 0 {
		for t := range x.Rows {
			p.rows[t][0] = signal.At(t, of.col)
		}
		return
	}
	lo, hi := of.section.first, of.section.first+of.section.size-1
	second := float64(hi - lo) // zero, if there is no second state
	a00, a01, a10, a11 := s.a.At(lo, lo), s.a.At(lo, hi), second*s.a.At(hi, lo), s.a.At(hi, hi)
	var drive [2]float64
	if of.matrix != s.initials {
		drive[of.row-lo] = 1
	}
	x0, x1 := p.next[0], p.next[1]
	for t := range x.Rows {
		p.rows[t] = [2]float64{x0, x1}
		v := signal.At(t, of.col)
		x0, x1 = a00*x0+a01*x1+drive[0]*v, a10*x0+a11*x1+drive[1]*v
	}
	if p.next = [2]float64{x0, x1}; math.Abs(x0)+math.Abs(x1) < 1e-60 {
		p.next = [2]float64{} // before it decays into slow, subnormal numbers
	}
}

// addStrip adds the rows of a strip where the share's output was measured. work
// has room for the transposed Jacobian.
func (s *simulationError) addStrip(sh *share, paths []path, residuals, work *small.Matrix) {
	measured, errs := make([]int, 0, stripRows), make([]float64, 0, stripRows)
	for t := range residuals.Rows {
		if e := residuals.At(t, sh.output); !math.IsNaN(e) {
			measured, errs = append(measured, t), append(errs, e)
		}
	}
	jacobian := work.Top(len(sh.unknowns)).Columns(0, len(measured))
	for i, k := range sh.unknowns {
		c0, c1 := 1.0, 0.0
		if sec := s.unknowns[k].section; sec.size > 0 {
			c0, c1 = s.c.At(sh.output, sec.first), s.c.At(sh.output, sec.first+sec.size-1)
		}
		row, path := jacobian.Row(i), &paths[k].rows
		for j, t := range measured {
			row[j] = c0*path[t][0] + c1*path[t][1]
		}
	}
	sh.curvature.AddSymmetric(1, jacobian, jacobian)
	jacobian.MulVec(sh.slope, 1, errs)
}
