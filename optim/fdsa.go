package optim

// FDSA is the finite-difference estimator of Kiefer and Wolfowitz (1952):
//
//	g_i = (y(θ + c·e_i) − y(θ − c·e_i)) / (2c)
//
// where y is the measured loss and e_i the i-th unit vector. Where a bound cuts
// a difference short, it is divided by the distance that is left.
type FDSA struct {
	// OneSided uses g_i = (y(θ + c·e_i) − y(θ)) / c, as Blum (1954) does. It
	// costs about half as much, but its bias is of order c rather than c². It
	// steps down instead where an upper bound leaves less room.
	OneSided bool
}

// Measurements returns 2p, or p + 1 for one side.
func (e FDSA) Measurements(p int) int {
	if e.OneSided {
		return p + 1
	}
	return 2 * p
}

func (e FDSA) newSampler(at *site) (sampler, error) {
	d := differences{at: at, slopes: make([]float64, len(at.theta))}
	if e.OneSided {
		return &oneSidedSampler{d}, nil
	}
	return &twoSidedSampler{d}, nil
}

// differences holds what the two finite-difference samplers share.
type differences struct {
	at           *site
	slopes       []float64
	baseX, baseY float64 // the first end of the current difference
}

// along returns θ + distance·e_i, within the bounds if it has to be.
func (d *differences) along(i int, distance float64) []float64 {
	x := d.at.point
	copy(x, d.at.theta)
	x[i] += distance
	if d.at.clip {
		lo, hi := d.at.space.Bounds(i)
		x[i] = min(max(x[i], lo), hi)
	}
	return x
}

// finish sets slope i from the loss y at the second end of its difference.
func (d *differences) finish(i int, y float64) {
	d.slopes[i] = 0
	if width := d.at.point[i] - d.baseX; width != 0 {
		d.slopes[i] = (y - d.baseY) / width
	}
}

func (d *differences) gradient() (float64, []float64) { return whole(d.slopes) }

type twoSidedSampler struct{ differences }

func (s *twoSidedSampler) propose(j int, q *Query) { q.X = s.along(j/2, side(j)*s.at.c) }

func (s *twoSidedSampler) record(j int, m *Measurement) {
	if j%2 == 0 {
		s.baseX, s.baseY = s.at.point[j/2], m.Loss
		return
	}
	s.finish(j/2, m.Loss)
}

type oneSidedSampler struct{ differences }

func (s *oneSidedSampler) propose(j int, q *Query) {
	if j == 0 {
		q.X = s.at.theta
		return
	}
	i, distance := j-1, s.at.c
	s.baseX = s.at.theta[i]
	if lo, hi := s.at.space.Bounds(i); s.at.clip && hi-s.baseX < min(distance, s.baseX-lo) {
		distance = -distance
	}
	q.X = s.along(i, distance)
}

func (s *oneSidedSampler) record(j int, m *Measurement) {
	if j == 0 {
		s.baseY = m.Loss
		return
	}
	s.finish(j-1, m.Loss)
}

// ComplexFDSA is the complex-step estimator of Nikolovski and Stojkovska (2018),
// g_i = Im y(θ + ic·e_i) / c (CS-FDSA). The loss must be analytic and take
// complex points.
type ComplexFDSA struct{}

// Measurements returns p.
func (ComplexFDSA) Measurements(p int) int { return p }

func (ComplexFDSA) newSampler(at *site) (sampler, error) {
	p := len(at.theta)
	return &complexFDSASampler{at: at, imag: make([]float64, p), slopes: make([]float64, p)}, nil
}

type complexFDSASampler struct {
	at           *site
	imag, slopes []float64
}

func (s *complexFDSASampler) propose(j int, q *Query) {
	clear(s.imag)
	s.imag[j] = s.at.c
	q.X, q.Imag = s.at.theta, s.imag
}

func (s *complexFDSASampler) record(j int, m *Measurement) { s.slopes[j] = m.Imag / s.at.c }

func (s *complexFDSASampler) gradient() (float64, []float64) { return whole(s.slopes) }
