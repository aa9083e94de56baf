package kalman

// Gradient returns the log-likelihood as a function of the fit's coordinates,
// the first of those, and the gradient there.
func Gradient(structure Structure, logs []Data) (f func([]float64) float64, at, gradient []float64, err error) {
	l, err := newLikelihood(structure, logs)
	if err != nil {
		return nil, nil, nil, err
	}
	at = l.phi
	if _, err := l.Expect(at); err != nil {
		return nil, nil, nil, err
	}
	f = func(phi []float64) (sum float64) {
		l.write(l.sys, l.decode(phi))
		for _, d := range logs {
			value, err := LogLikelihood(l.sys.model(0), structure.Start, d)
			if err != nil {
				panic(err)
			}
			sum += value
		}
		return sum
	}
	return f, at, l.Gradient(), nil
}
