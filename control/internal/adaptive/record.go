package adaptive

import "math"

// remembered is the number of recent steps that a tuner can learn from again.
const remembered = 512

// A sample is what is known of one step k.
type sample struct {
	y, u    []float64 // the outputs read, and the inputs then applied
	state   []float64 // the law's own state
	targets []float64 // for steps k+1 to k+MaxDelay, as they were announced at k
	slope   []float64 // the measured ∂y[k+1]/∂u[k], by outputs; zero where not measured
	miss    []float64 // the law's miss that came to light at this step
	// weight has one entry: how close y is to where the plant is meant to be.
	weight []float64
}

func (s *sample) closeness() float64 { return s.weight[0] }

// target returns the target of output o that lay the given number of steps ahead.
func (s *sample) target(o, ahead int) float64 { return s.targets[(ahead-1)*len(s.y)+o] }

func (s *sample) set(from *sample) {
	copy(s.y, from.y)
	copy(s.u, from.u)
	copy(s.state, from.state)
	copy(s.targets, from.targets)
}

// A record holds the latest samples. Before step 0 the plant is taken to have
// stood still at its first outputs.
type record struct {
	samples []sample
	data    []float64 // backs all samples
	// now is the step whose outputs are the latest. Its inputs are yet to be chosen.
	now int
	// changed is the step at which the plant was last seen to change.
	changed int
}

func newRecord(p *problem) *record {
	m, n := p.Inputs, p.Outputs
	capacity := remembered + p.history() + 2
	r := &record{samples: make([]sample, capacity), data: vector(capacity * (1 + m + p.States + n*(2+MaxDelay+m)))}
	free := r.data
	take := func(size int) (part []float64) {
		part, free = free[:size:size], free[size:]
		return part
	}
	for i := range r.samples {
		r.samples[i] = sample{
			y: take(n), u: take(m), state: take(p.States), targets: take(n * MaxDelay),
			slope: take(n * m), miss: take(n), weight: take(1),
		}
	}
	return r
}

// start fills the record with a plant that stands still at the outputs y.
func (r *record) start(y, rest []float64) {
	clear(r.data)
	for _, s := range r.samples {
		copy(s.y, y)
		copy(s.u, rest)
		s.weight[0] = 1
	}
}

// advance ends the present step, and begins the next at the outputs y.
func (r *record) advance(u, y []float64, closeness float64) {
	last, next := r.at(r.now), r.at(r.now+1)
	copy(last.u, u)
	copy(next.y, y)
	copy(next.slope, last.slope)
	clear(next.miss)
	next.weight[0] = closeness
	r.now++
}

// used returns the part of the data that has been written since the start.
func (r *record) used() []float64 {
	return r.data[:min(r.now+2, len(r.samples))*(len(r.data)/len(r.samples))]
}

func (r *record) at(k int) *sample {
	if k < 0 {
		k += len(r.samples)
	}
	if k >= len(r.samples) {
		k %= len(r.samples)
	}
	return &r.samples[k]
}

// oldest returns the first step that is still remembered.
func (r *record) oldest() int { return max(0, r.now-remembered) }

// first returns the first remembered step of the plant as it is now.
func (r *record) first() int { return max(r.oldest(), r.changed) }

// recent returns the step half way from first to now. What follows it shows
// where the loop works, rather than how it got there.
func (r *record) recent() int { return (r.first() + r.now) / 2 }

// age returns the number of steps since the start or the last change.
func (r *record) age() int { return r.now - r.changed }

// spread returns the mean and standard deviation of a signal over the recent steps.
func (r *record) spread(s signal) (mean, deviation float64) {
	first, last, ahead := r.recent(), r.now, 0
	if s.kind != output {
		last, ahead = r.now-1, 1
	}
	total := 0.0
	for k := first; k <= last; k++ {
		weight := r.at(k + ahead).closeness()
		total += weight
		mean += weight * s.value(r, k)
	}
	mean /= total
	for k := first; k <= last; k++ {
		deviation += r.at(k+ahead).closeness() * square(s.value(r, k)-mean)
	}
	return mean, math.Sqrt(deviation / total)
}

// shareWithin returns the share of the recent steps at which a signal was no further
// from center than radius. A signal that is not a number counts as within.
func (r *record) shareWithin(s signal, center, radius float64) float64 {
	beyond := 0
	for k := r.recent(); k <= r.now; k++ {
		if math.Abs(s.value(r, k)-center) > radius {
			beyond++
		}
	}
	return 1 - float64(beyond)/float64(r.now-r.recent()+1)
}
