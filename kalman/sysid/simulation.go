package sysid

import (
	"math"

	"github.com/dither-control/dither/kalman"
	"github.com/dither-control/dither/kalman/internal/small"
)

// freedom says which numbers of a model a fit may change. Each includes those before it.
type freedom int

const (
	freeStart  freedom = iota // the first states and the output offsets
	freeInputs                // B and D, in which the outputs are linear too
	freeAll
)

// unknown is an entry of one of a model's matrices.
type unknown struct {
	matrix   *small.Matrix
	row, col int
	section  section // whose states the entry moves; empty for C and D
}

// simulationError is the least-squares problem of a model that runs on its
// inputs alone. The model must be in sections: an entry then moves at most two
// states, so its sensitivity costs a few products a row.
type simulationError struct {
	*model
	logs     []kalman.Data // with the model's own inputs
	unknowns []unknown
}

func newSimulationError(m *model, logs []kalman.Data, free freedom) *simulationError {
	s := &simulationError{model: m, logs: logs}
	add := func(matrix *small.Matrix, top, bottom, left, right int, moves section) {
		for row := top; row < bottom; row++ {
			for col := left; col < right; col++ {
				s.unknowns = append(s.unknowns, unknown{matrix, row, col, moves})
			}
		}
	}
	p, constant := m.c.Rows, m.d.Cols-1
	add(m.d, 0, p, constant, constant+1, section{})
	if free >= freeInputs && m.feedthrough {
		add(m.d, 0, p, 0, constant, section{})
	}
	for _, sec := range m.sections {
		lo, hi := sec.first, sec.first+sec.size
		add(m.initials, 0, len(logs), lo, hi, sec)
		if free >= freeInputs {
			add(m.b, lo, hi, 0, constant+1, sec)
		}
		if free == freeAll {
			add(m.a, lo, hi, lo, hi, sec)
			// With one output, a change of C is a change of basis.
			add(m.c, 0, p*min(p-1, 1), lo, hi, section{})
		}
	}
	return s
}

// fitSimulation changes m to simulate the logs better, which have its own inputs.
func fitSimulation(m *model, logs []kalman.Data, free freedom, steps int) {
	s := newSimulationError(m, logs, free)
	theta := s.read()
	if free == freeAll {
		theta, _ = marquardt(s, theta, steps)
	} else {
		curvature, slope := s.normal(theta)
		theta = dampedStep(theta, curvature, slope, 1e-9)
	}
	s.write(theta)
}

func (s *simulationError) read() []float64 {
	theta := make([]float64, len(s.unknowns))
	for k, u := range s.unknowns {
		theta[k] = u.matrix.At(u.row, u.col)
	}
	return theta
}

func (s *simulationError) write(theta []float64) {
	for k, u := range s.unknowns {
		u.matrix.Set(u.row, u.col, theta[k])
	}
}

func (s *simulationError) cost(theta []float64) (sum float64) {
	s.write(theta)
	if s.stabilize() {
		copy(theta, s.read())
	}
	for log, d := range s.logs {
		s.strips(log, d, func(_, _, residuals *small.Matrix) {
			for t := range residuals.Rows {
				for _, e := range residuals.Row(t) {
					if !math.IsNaN(e) {
						sum += e * e
					}
				}
			}
		})
	}
	return sum
}

// stripRows is the number of rows handled at once, so that they stay in the cache.
const stripRows = 128

// strips simulates a log, and visits its states, inputs and residuals a strip at
// a time. A residual is NaN only where the output is missing.
func (s *simulationError) strips(log int, d kalman.Data, visit func(x, u, residuals *small.Matrix)) {
	rows, _, p := d.Dims()
	states, residuals := small.New(stripRows+1, s.a.Rows), small.New(stripRows, p)
	copy(states.Row(0), s.initials.Row(log))
	for top := 0; top < rows; top += stripRows {
		height := min(stripRows, rows-top)
		u, y := small.View(d.Inputs).Below(top).Top(height), small.View(d.Outputs).Below(top)
		x, next, e := states.Top(height), states.Below(1).Top(height), residuals.Top(height)
		next.Zero()
		next.AddMulT(1, u, s.b)
		for t := range height {
			s.a.MulVec(next.Row(t), 1, x.Row(t))
		}
		e.Copy(y)
		e.AddMulT(-1, x, s.c)
		e.AddMulT(-1, u, s.d)
		visit(x, u, e)
		copy(states.Row(0), states.Row(height))
	}
}

func (s *simulationError) normal(theta []float64) (*small.Matrix, []float64) {
	s.write(theta)
	count := len(theta)
	curvature, slope := small.New(count, count), make([]float64, count)
	jacobian := small.New(count, stripRows*s.c.Rows) // transposed
	var cells []cell
	var errs []float64
	for log, d := range s.logs {
		sensitivities := make([][2]float64, count)
		for k, u := range s.unknowns {
			if u.matrix == s.initials && u.row == log {
				sensitivities[k][u.col-u.section.first] = 1
			}
		}
		s.strips(log, d, func(x, u, residuals *small.Matrix) {
			cells, errs = cells[:0], errs[:0]
			for t := range residuals.Rows {
				for i, e := range residuals.Row(t) {
					if !math.IsNaN(e) {
						cells, errs = append(cells, cell{t, i}), append(errs, e)
					}
				}
			}
			j := jacobian.Columns(0, len(cells))
			for k, unknown := range s.unknowns {
				s.differentiate(j.Row(k), unknown, &sensitivities[k], x, u, cells)
			}
			curvature.AddSymmetric(1, j, j)
			j.MulVec(slope, 1, errs)
		})
	}
	return curvature, slope
}

// cell is a measured output in a strip.
type cell struct{ row, output int }

// differentiate sets dst to the derivative of a strip's cells in one unknown. It
// carries the derivative ξ of the section's states on to the next strip:
// ξ⁺ = A·ξ + (∂A·x + ∂B·u).
func (s *simulationError) differentiate(dst []float64, of unknown, xi *[2]float64, x, u *small.Matrix, cells []cell) {
	signal := x
	if of.matrix == s.b || of.matrix == s.d {
		signal = u
	}
	if of.section.size == 0 {
		for k, c := range cells {
			if dst[k] = 0; c.output == of.row {
				dst[k] = signal.At(c.row, of.col)
			}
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
	var path [stripRows][2]float64
	x0, x1 := xi[0], xi[1]
	for t := range x.Rows {
		path[t] = [2]float64{x0, x1}
		v := signal.At(t, of.col)
		x0, x1 = a00*x0+a01*x1+drive[0]*v, a10*x0+a11*x1+drive[1]*v
	}
	if *xi = [2]float64{x0, x1}; math.Abs(x0)+math.Abs(x1) < 1e-60 {
		*xi = [2]float64{} // before it decays into slow, subnormal numbers
	}
	for k, c := range cells {
		dst[k] = s.c.At(c.output, lo)*path[c.row][0] + s.c.At(c.output, hi)*path[c.row][1]
	}
}
