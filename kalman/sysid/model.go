package sysid

import (
	"cmp"
	"errors"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/dither-control/dither/internal/num/linalg"
	"github.com/dither-control/dither/kalman"
	"github.com/dither-control/dither/kalman/internal/small"
	"github.com/dither-control/dither/plant"
)

// model is a model of the scaled logs. Its inputs are the taps and then a
// constant 1, whose columns of B and D stand in for the offsets.
type model struct {
	timing
	a, b, c, d *small.Matrix
	initials   *small.Matrix // a row for each log
	q, r       *mat.SymDense // nil until the noise is fitted
	// sections lists the blocks on A's diagonal, if A has nothing else.
	sections []section
	climb    *kalman.Result // the likelihood's last climb, if any
}

// section is one or two states, which hold a pair of complex poles or real ones.
type section struct{ first, size int }

func newModel(t timing, n, outputs, logs int) *model {
	inputs := len(t.taps) + 1
	return &model{
		timing: t, a: small.New(n, n), b: small.New(n, inputs), c: small.New(outputs, n), d: small.New(outputs, inputs),
		initials: small.New(logs, n),
	}
}

// fromSubspace takes over a model whose inputs are the taps.
func fromSubspace(s plant.StateSpace, t timing, logs int) *model {
	n, taps, p := s.Dims()
	m := newModel(t, n, p, logs)
	m.a.Load(s.A)
	m.c.Load(s.C)
	m.q, m.r = s.ProcessNoise, s.MeasurementNoise
	m.d.Columns(taps, taps+1).Copy(small.Column(s.OutputOffset))
	for to, from := range map[*small.Matrix]*mat.Dense{m.b: s.B, m.d: s.D} {
		if from != nil {
			to.Columns(0, taps).Load(from)
			to.Columns(taps, taps+1).AddMul(-1, small.View(from), small.Column(s.InputOffset))
		}
	}
	return m
}

func (m *model) clone() *model {
	c := *m
	c.a, c.b, c.c, c.d, c.initials = m.a.Clone(), m.b.Clone(), m.c.Clone(), m.d.Clone(), m.initials.Clone()
	return &c
}

// stateSpace returns a view of the model that starts from the given log's first state.
func (m *model) stateSpace(log int) plant.StateSpace {
	return plant.StateSpace{
		A: m.a.Dense(), B: m.b.Dense(), C: m.c.Dense(), D: m.d.Dense(),
		ProcessNoise: m.q, MeasurementNoise: m.r, Initial: m.initials.Row(log),
	}
}

// replay returns the model's own inputs from each log, played twice over, and its
// response to them. The second half owes little to the fitted first state.
func (m *model) replay(logs []kalman.Data) ([]kalman.Data, error) {
	replays := m.apply(logs, true)
	for log, d := range replays {
		twice := kalman.Data{Inputs: new(mat.Dense), Outputs: new(mat.Dense)}
		twice.Inputs.Stack(d.Inputs, d.Inputs)
		twice.Outputs.Stack(d.Outputs, d.Outputs)
		response, err := kalman.Simulate(m.stateSpace(log), twice)
		if err != nil {
			return nil, err
		}
		replays[log] = kalman.Data{Inputs: twice.Inputs, Outputs: response}
	}
	return replays, nil
}

var errRepeatedPoles = errors.New("the poles cannot be told apart")

// rebase changes to the states ξ with x = basis·ξ.
func (m *model) rebase(basis *mat.Dense) error {
	var inverse mat.Dense
	if err := inverse.Inverse(basis); err != nil {
		return errRepeatedPoles
	}
	to := small.View(&inverse)
	m.project(to, small.View(basis))
	if m.q != nil {
		root, err := linalg.Root(m.q)
		if err != nil {
			return err
		}
		m.q = new(mat.SymDense)
		m.q.SymOuterK(1, small.Product(to, small.View(root)).Dense())
	}
	return nil
}

// project changes to the states ξ = to·x, with x ≈ from·ξ. It leaves the noise alone.
func (m *model) project(to, from *small.Matrix) {
	m.a, m.b, m.c = small.Product(to, small.Product(m.a, from)), small.Product(to, m.b), small.Product(m.c, from)
	m.initials = small.ProductT(m.initials, to)
}

// decoupled returns the same model with A cut into sections, slowest first.
// Neighbouring real poles share a section, so that a refinement can make them complex.
func (m *model) decoupled() (*model, error) {
	n := m.a.Rows
	var eigen mat.Eigen
	if !eigen.Factorize(m.a.Dense(), mat.EigenRight) {
		return nil, errRepeatedPoles
	}
	var vectors mat.CDense
	eigen.VectorsTo(&vectors)
	poles, basis, d := eigen.Values(nil), mat.NewDense(n, n, nil), m.clone()
	d.sections = nil
	first := 0
	for _, group := range groupPoles(poles) {
		for j, k := range group {
			v := mat.NewVecDense(n, nil)
			for i := range n {
				if v.SetVec(i, real(vectors.At(i, k))); j == 1 && k == group[0] {
					v.SetVec(i, imag(vectors.At(i, k)))
				}
			}
			if j == 1 {
				v.AddScaledVec(v, -mat.Dot(v, basis.ColView(first)), basis.ColView(first))
			}
			v.ScaleVec(1/v.Norm(2), v)
			basis.SetCol(first+j, v.RawVector().Data)
		}
		d.sections = append(d.sections, section{first, len(group)})
		first += len(group)
	}
	if !(mat.Cond(basis, 1) < 1e9) {
		return nil, errRepeatedPoles
	}
	if err := d.rebase(basis); err != nil {
		return nil, err
	}
	for _, s := range d.sections { // clear the rounding outside the blocks
		for i := s.first; i < s.first+s.size; i++ {
			clear(d.a.Row(i)[:s.first])
			clear(d.a.Row(i)[s.first+s.size:])
		}
	}
	return d, nil
}

// groupPoles lists the poles of each section. A complex pair is one pole, twice.
func groupPoles(poles []complex128) (groups [][]int) {
	var reals []int
	for k, pole := range poles {
		if imag(pole) > 0 {
			groups = append(groups, []int{k, k})
		} else if imag(pole) == 0 {
			reals = append(reals, k)
		}
	}
	slices.SortStableFunc(reals, func(a, b int) int { return cmp.Compare(real(poles[b]), real(poles[a])) })
	groups = slices.AppendSeq(groups, slices.Chunk(reals, 2))
	slices.SortStableFunc(groups, func(a, b []int) int { return cmp.Compare(cmplx.Abs(poles[b[0]]), cmplx.Abs(poles[a[0]])) })
	return groups
}

// confine moves each pole outside the circle of the given radius onto it, and
// reports whether there was one.
func (m *model) confine(limit float64) (moved bool) {
	for _, s := range m.sections {
		block := m.a.Below(s.first).Top(s.size).Columns(s.first, s.first+s.size)
		last := s.size - 1
		mean, half := (block.At(0, 0)+block.At(last, last))/2, (block.At(0, 0)-block.At(last, last))/2
		square := half*half + float64(last)*block.At(0, last)*block.At(last, 0)
		spread := cmplx.Sqrt(complex(square, 0))
		high, low := complex(mean, 0)+spread, complex(mean, 0)-spread
		if max(cmplx.Abs(high), cmplx.Abs(low)) <= limit {
			continue
		}
		// With the same eigenvectors, the new block is a line in the old one.
		slope, intercept := limit/cmplx.Abs(high), 0.0
		if square > 0 {
			newHigh, newLow := min(max(real(high), -limit), limit), min(max(real(low), -limit), limit)
			slope = (newHigh - newLow) / real(high-low)
			intercept = newHigh - slope*real(high)
		}
		block.Add(slope-1, block)
		for i := range s.size {
			block.Set(i, i, block.At(i, i)+intercept)
		}
		moved = true
	}
	return moved
}
