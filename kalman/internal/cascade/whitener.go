package cascade

import "math"

// whitener is the Kalman filter of a noise, which turns it into independent values of
// variance one. Each colour has two states: its value, and what its last value adds to the next.
// The general filter of package kalman would take many times as long, and this is the inner loop.
type whitener struct {
	poles  [2]poles
	steps  []step  // one for each row of the record
	logDet float64 // of the noise's covariance over the measured rows
}

type vector [4]float64

// step is what the filter does in one row. It is zero where the output is missing.
type step struct {
	gain   vector
	weight float64 // one over the innovation's standard deviation
}

// covariance is that of the states' prediction, and what the noise adds to it in each row.
type covariance struct {
	states [4]vector
	drive  vector
	white  float64
}

// design sets the filter for a noise and for the gaps in y, whose logs have the given ends.
func (w *whitener) design(p prior, n noise, y []float64, ends []int) {
	stationary := covariance{white: noiseShare(n.white)}
	for k, colour := range n.colours {
		poles, variance, i := p.ofNoise(colour), noiseShare(colour.size), 2*k
		correlation := poles.first / (1 - poles.second)
		cross := variance * poles.second * correlation
		stationary.states[i][i], stationary.states[i][i+1] = variance, cross
		stationary.states[i+1][i], stationary.states[i+1][i+1] = cross, variance*poles.second*poles.second
		stationary.drive[i] = variance * (1 - poles.second*poles.second) * (1 - correlation*correlation)
		w.poles[k] = poles
	}
	w.steps, w.logDet = w.steps[:0], 0
	for _, end := range ends {
		w.addLog(stationary, y[len(w.steps):end])
	}
}

// addLog adds the steps of one log. Once they have settled, they are reused until a gap.
func (w *whitener) addLog(c covariance, y []float64) {
	const tolerance = 1e-6
	var s step
	var logWeight float64
	settled := false
	for _, value := range y {
		switch last := s; {
		case math.IsNaN(value):
			s, logWeight, settled = w.update(&c, false), 0, false
		case !settled:
			s = w.update(&c, true)
			logWeight = math.Log(s.weight)
			settled = math.Abs(1-last.weight/s.weight)+math.Abs(s.gain[0]-last.gain[0])+math.Abs(s.gain[2]-last.gain[2]) < tolerance
		}
		w.steps = append(w.steps, s)
		w.logDet -= 2 * logWeight
	}
}

// update returns a row's step, and moves the covariance on to the next row by
// Riccati's equation, P ← A·P·Aᵀ + Q − k·kᵀ, where k is the gain over the weight.
func (w *whitener) update(c *covariance, measured bool) (s step) {
	p := &c.states
	var k vector
	for i := range p {
		k[i] = p[0][i] + p[2][i]
	}
	if measured {
		s.weight = 1 / math.Sqrt(k[0]+k[2]+c.white)
	}
	for half, a := range w.poles {
		i := 2 * half
		k[i], k[i+1] = s.weight*(a.first*k[i]+k[i+1]), s.weight*a.second*k[i]
		for j := range p {
			p[i][j], p[i+1][j] = a.first*p[i][j]+p[i+1][j], a.second*p[i][j]
		}
	}
	a, b := w.poles[0], w.poles[1]
	for i := range p {
		row := &p[i]
		row[0], row[1] = a.first*row[0]+row[1]-k[i]*k[0], a.second*row[0]-k[i]*k[1]
		row[2], row[3] = b.first*row[2]+row[3]-k[i]*k[2], b.second*row[2]-k[i]*k[3]
		row[i] += c.drive[i]
		s.gain[i] = k[i] * s.weight
	}
	return s
}

// whiten adds a signal to a bank, filtered. A transient's trace ends when the filter has forgotten it.
func (w *whitener) whiten(b *bank, s signal, ends []int) {
	white, lo := signal{s.first, b.take(len(w.steps) - s.first)}, s.first
	for _, end := range ends {
		if end <= lo || lo >= s.end() {
			continue
		}
		var x vector
		hi := min(end, s.end())
		w.filter(white.over(lo, hi), s.over(lo, hi), w.steps[lo:hi], &x)
		var zeros [16]float64
		for lo = hi; lo < end && math.Abs(x[0])+math.Abs(x[1])+math.Abs(x[2])+math.Abs(x[3]) > faded*math.Abs(s.values[0]); lo = hi {
			hi = min(lo+len(zeros), end)
			w.filter(white.over(lo, hi), zeros[:], w.steps[lo:hi], &x)
		}
	}
	b.terms = append(b.terms, term{signal: signal{s.first, white.over(s.first, lo)}})
}

// filter sets dst to the weighted innovations of v, and moves the state x on.
func (w *whitener) filter(dst, v []float64, steps []step, x *vector) {
	a, b := w.poles[0], w.poles[1]
	x0, x1, x2, x3 := x[0], x[1], x[2], x[3]
	dst, v = dst[:len(steps)], v[:len(steps)]
	for t := range steps {
		s, e := &steps[t], v[t]-x0-x2
		dst[t] = s.weight * e
		x0, x1 = a.first*x0+x1+s.gain[0]*e, a.second*x0+s.gain[1]*e
		x2, x3 = b.first*x2+x3+s.gain[2]*e, b.second*x2+s.gain[3]*e
	}
	*x = vector{x0, x1, x2, x3}
}
