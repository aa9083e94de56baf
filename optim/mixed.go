package optim

import "math"

// MixedSPSA is SPSA for discrete and continuous variables together (MSPSA). With
// only discrete variables it is discrete SPSA; with none, SPSA.
//
// A discrete variable is counted in steps of its grid, and so is its gain. Its
// iterate moves freely, and is measured at the two grid points around it:
//
//	g = (y(m(θ) + C∘Δ) − y(m(θ) − C∘Δ)) / (2·C∘Δ)
//
// where m(θ) = ⌊θ⌋ + ½, C = ½ and Δ = ±1 for a discrete variable, and m(θ) = θ
// and C = c for a continuous one. As published, θ itself is never projected:
// only the points that are measured and the estimate are.
type MixedSPSA struct {
	// Perturbation applies to the continuous variables.
	Perturbation Perturbation
}

// Measurements returns 2.
func (MixedSPSA) Measurements(int) int { return 2 }

func (e MixedSPSA) newSampler(at *site) (sampler, error) {
	shift, err := newShift(e.Perturbation, len(at.theta))
	return &mixedSampler{at: at, shift: shift, direction: make([]float64, len(at.theta))}, err
}

type mixedSampler struct {
	at        *site
	shift     shift
	direction []float64
	y         [2]float64
}

func (s *mixedSampler) propose(j int, q *Query) {
	if j == 0 {
		s.shift.draw(s.at.c, s.at.rng)
	}
	space, x := s.at.space, s.at.point
	copy(x, s.at.theta)
	space.clip(x)
	for i, offset := range s.shift.offset {
		if space.Discrete(i) {
			x[i] = gridNeighbour(space, i, x[i], side(j)*offset > 0)
		} else {
			x[i] += side(j) * offset
		}
	}
	if s.at.clip {
		space.clip(x)
	}
	q.X = x
}

// gridNeighbour returns the upper or lower end of the cell of variable i's grid
// that holds x. The upper bound belongs to the cell below it.
func gridNeighbour(space *Space, i int, x float64, upper bool) float64 {
	first, last := space.gridRange(i)
	n := max(min(math.Floor((x-space.Start[i])/space.Step[i]), last-1), first)
	if upper {
		n = min(n+1, last)
	}
	return space.gridValue(i, n)
}

func (s *mixedSampler) record(j int, m *Measurement) { s.y[j] = m.Loss }

func (s *mixedSampler) gradient() (float64, []float64) {
	for i, offset := range s.shift.offset {
		if s.at.space.Discrete(i) {
			s.direction[i] = math.Copysign(s.at.space.Step[i], offset) // 1/(2·½·Δ), in steps
		} else {
			s.direction[i] = 1 / (2 * offset)
		}
	}
	return s.y[0] - s.y[1], s.direction
}
