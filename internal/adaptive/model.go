package adaptive

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// A model predicts the next outputs from past outputs and inputs, by a sparse
// regression on the record. It does not choose the inputs. It tells the tuner how
// and when the plant answers an input, and how noisy it is.
type model struct {
	*design
	measured *measuredSlopes

	// By output.
	coefficients [][]float64 // of the terms
	slopes       [][]float64 // ∂y[k+1]/∂signal, averaged over the recent samples
	noise        []float64   // the standard deviation of what is not predicted
	// covariance is that of the slopes along the present inputs, by rows.
	covariance [][]float64
	// score is, for each input, its clearest effect in standard errors, or zero.
	score []float64
	// clarity is, for each output, the clearest effect on it of an input or another output.
	clarity []float64
	// prompt tells which inputs were seen to move some output within one step.
	prompt []bool

	regressions []*stepwise
	weights     [][]float64
	residuals   []float64
	penalty     []float64
	likely      []bool
}

func newModel(p *problem, measured *measuredSlopes) *model {
	d := newDesign(p)
	m := &model{
		design: d, measured: measured,
		coefficients: matrix(p.Outputs, len(d.terms)), slopes: matrix(p.Outputs, len(d.signals)), noise: vector(p.Outputs),
		covariance: matrix(p.Outputs, p.Inputs*p.Inputs), score: vector(p.Inputs), clarity: vector(p.Outputs), prompt: make([]bool, p.Inputs),
		weights: matrix(p.Outputs, remembered), residuals: vector(remembered), penalty: vector(len(d.terms)), likely: make([]bool, len(d.terms)),
	}
	for _, response := range d.responses {
		m.regressions = append(m.regressions, newStepwise(append(d.columns[:len(d.terms):len(d.terms)], response)))
	}
	return m
}

// found reports whether the last fit found input j to have an effect.
func (m *model) found(j int) bool { return m.score[j] > 0 || m.measured.effective[j] }

// fit fits the model to the record since the last change. The slopes that are
// measured outright are taken from there, and not estimated.
func (m *model) fit(r *record, span *span, known *response) {
	m.tabulate(r, span)
	clear(m.score)
	clear(m.prompt)
	for o, response := range m.responses {
		for j := range m.Inputs {
			floats.AddScaled(response[:m.samples], -m.measuredCoefficient(o, j), m.columns[m.inputTerm(j)][:m.samples])
		}
		m.choose(o, span.resolution(o)/m.scale[o], known)
		m.noteEffects(m.regressions[o])
	}
	for o := range m.Outputs {
		m.complete(o)
		m.read(o)
		m.linearise(o, r)
	}
}

// measuredCoefficient returns the measured effect of input j on output o, in
// standardised units.
func (m *model) measuredCoefficient(o, j int) float64 {
	return m.measured.mean[o][j] * m.scale[m.Outputs+j] / m.scale[o]
}

// choose chooses the terms for output o.
func (m *model) choose(o int, resolution float64, known *response) {
	samples := m.moving[o]
	for i, t := range m.terms {
		m.penalty[i] = t.penaltyWith(samples)
		for _, factor := range t.factors {
			s := m.signals[factor]
			if s.kind != input || s.lag > 0 {
				continue
			}
			// An input must show itself plainly first: in a product, it can mimic
			// noise that grows with the outputs.
			if m.measured.steady(o, s.channel) || len(t.factors) > 1 && !known.found(s.channel) {
				m.penalty[i] = barred
			}
		}
	}
	m.penalty[m.outputTerm(o)] = forced
	s, weights := m.regressions[o], m.weights[o][:m.samples]
	copy(weights, m.nearness)
	for i := range m.terms {
		m.likely[i] = i < m.inputTerm(m.Inputs) || m.coefficients[o][i] != 0
	}
	s.begin(weights, samples, square(resolution))
	s.search(m.penalty, m.likely)
	s.residuals(m.residuals[:m.samples])
	if variance := evenOut(weights, m.residuals[:m.samples]); variance > 0 {
		s.begin(weights, samples, max(variance, square(resolution)))
		s.search(m.penalty, m.likely)
	}
}

// evenOut lowers the weights of the samples whose neighbours have unusually large
// residuals, so that a noisy stretch does not pass for a discovery. It returns
// the least variance that the weighted samples may be credited with, or zero if it
// left the weights alone. It overwrites the residuals.
func evenOut(weights, residuals []float64) float64 {
	const neighbours, unusual, fewest = 3, 6, 12
	n := len(weights)
	if n < fewest {
		return 0
	}
	floats.Mul(residuals, residuals)
	floats.Mul(residuals, weights)
	local := func(k int) float64 {
		from, to := max(0, k-neighbours), min(n, k+neighbours+1)
		return (floats.Sum(residuals[from:k])+floats.Sum(residuals[k+1:to]))/float64(to-from-1) + tiny
	}
	var logs, count float64
	for k := 0; k < n; k += neighbours {
		logs += math.Log(local(k))
		count++
	}
	usual := unusual * max(math.Exp(logs/count), 1e-8)
	if floats.Sum(residuals)/float64(n) < usual/2 {
		return 0
	}
	for k := range weights {
		weights[k] /= max(1, local(k)/usual)
	}
	return usual / unusual / 2
}

// noteEffects notes the inputs that a regression found to matter.
func (m *model) noteEffects(s *stepwise) {
	for i, t := range m.terms {
		if odd := len(t.factors)%2 == 1; !s.chosen[i] || !odd {
			continue
		}
		if f := m.signals[t.factors[0]]; f.kind == input {
			m.score[f.channel] = max(m.score[f.channel], s.score(i))
			m.prompt[f.channel] = m.prompt[f.channel] || f.lag == 0
		}
	}
}

// complete gives an output that answers some input at once all the inputs that
// act at once, and all the outputs. In a closed loop they move together, so to
// leave a weak one out would put its effect down to the others.
func (m *model) complete(o int) {
	s, answers := m.regressions[o], false
	for j := range m.Inputs {
		answers = answers || s.chosen[m.inputTerm(j)]
	}
	if !answers {
		return
	}
	for j, prompt := range m.prompt {
		if prompt && s.canAdd(m.inputTerm(j)) {
			s.sweep(m.inputTerm(j))
		}
	}
	for i := range m.Outputs {
		if s.canAdd(m.outputTerm(i)) {
			s.sweep(m.outputTerm(i))
		}
	}
}

// read takes the results for output o from its regression.
func (m *model) read(o int) {
	s := m.regressions[o]
	for i := range m.terms {
		m.coefficients[o][i] = s.coefficient(i)
	}
	for j := range m.Inputs {
		m.coefficients[o][m.inputTerm(j)] += m.measuredCoefficient(o, j)
		for i := range m.Inputs {
			units := square(m.scale[o]) / (m.scale[m.Outputs+i] * m.scale[m.Outputs+j])
			m.covariance[o][i*m.Inputs+j] = units * s.covariance(m.inputTerm(i), m.inputTerm(j))
		}
	}
	const negligible = 1e-3
	m.clarity[o] = 0
	for i, f := range m.signals {
		if math.Abs(s.coefficient(i+1)) > negligible && (f.kind == input || f.kind == output && f.channel != o) {
			m.clarity[o] = max(m.clarity[o], s.score(i+1))
		}
	}
	meanWeight := floats.Sum(s.weights) / float64(m.samples)
	m.noise[o] = m.scale[o] * math.Sqrt(s.rss()/float64(s.freedom)/meanWeight)
}

// linearise averages the derivatives of output o over the recent samples.
func (m *model) linearise(o int, r *record) {
	linear, slopes := len(m.signals)+1, m.slopes[o]
	first := r.recent() - r.first()
	copy(slopes, m.coefficients[o][1:linear])
	total := 0.0
	for k := r.recent(); k < r.now; k++ {
		total += r.at(k + 1).closeness()
	}
	for i, t := range m.terms[linear:] {
		c := m.coefficients[o][linear+i] / total
		for k := first; c != 0 && k < m.samples; k++ {
			weight := c * r.at(r.first()+k+1).closeness()
			for _, factor := range t.factors {
				m.z[factor] = m.columns[factor+1][k]
			}
			for skip, factor := range t.factors {
				slopes[factor] += weight * t.product(m.z, skip)
			}
		}
	}
	for i, s := range m.signals {
		slopes[i] *= m.scale[o] / m.scale[m.present(s)]
	}
	for j, effective := range m.measured.effective {
		if effective {
			slopes[m.Outputs+j] = m.measured.mean[o][j]
		}
	}
}

// uses reports whether the model has a term that passes the test.
func (m *model) uses(test func(last signal, degree int) bool) bool {
	for _, coefficients := range m.coefficients {
		for i, t := range m.terms {
			if n := len(t.factors); coefficients[i] != 0 && n > 0 && test(m.signals[t.factors[n-1]], n) {
				return true
			}
		}
	}
	return false
}

// drifting reports whether the model changes with time.
func (m *model) drifting() bool {
	return m.uses(func(last signal, _ int) bool { return last.kind == clock })
}

// curved reports whether the model is nonlinear.
func (m *model) curved() bool {
	return m.uses(func(last signal, degree int) bool { return degree > 1 && last.kind != clock })
}

// surprise returns the largest squared error of the model's prediction of the
// latest outputs, in variances.
func (m *model) surprise(r *record) float64 {
	for i, s := range m.signals {
		m.z[i] = (s.value(r, r.now-1) - m.center[m.present(s)]) / m.scale[m.present(s)]
	}
	// The model is less sure of outputs that it has not seen, of far ones, and, if it
	// is curved, of inputs that it has not seen.
	const far, loosenessUnseen, loosenessFar = 3, 0.2, 0.05
	var doubt, worst float64
	for o, z := range m.z[:m.Outputs] {
		doubt = max(doubt, loosenessUnseen*max(m.lowest[o]-z, z-m.highest[o]), loosenessFar*(math.Abs(z)-far))
	}
	for j := 0; j < m.Inputs && m.curved(); j++ {
		z := m.z[m.Outputs+j]
		doubt = max(doubt, loosenessUnseen*max(m.lowest[m.Outputs+j]-z, z-m.highest[m.Outputs+j]))
	}
	for o, y := range r.at(r.now).y {
		predicted := 0.0
		for i, c := range m.coefficients[o] {
			if c != 0 {
				predicted += c * m.terms[i].product(m.z, -1)
			}
		}
		worst = max(worst, square((m.center[o]+m.scale[o]*predicted-y)/(m.noise[o]+doubt*m.scale[o])))
	}
	return worst
}
