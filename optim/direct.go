package optim

// RobbinsMonro takes the directly measured gradient as it is (Robbins and Monro,
// 1951). It does not use c. It also finds the root of any noisy increasing
// function that is told to it as the gradient.
type RobbinsMonro struct{}

// Measurements returns 1.
func (RobbinsMonro) Measurements(int) int { return 1 }

func (RobbinsMonro) newSampler(at *site) (sampler, error) {
	return &directSampler{at: at, measured: make([]float64, len(at.theta))}, nil
}

type directSampler struct {
	at       *site
	measured []float64
}

func (s *directSampler) propose(_ int, q *Query) { q.X, q.Gradient = s.at.theta, true }

func (s *directSampler) record(_ int, m *Measurement) { copy(s.measured, m.Gradient) }

func (s *directSampler) gradient() (float64, []float64) { return whole(s.measured) }
