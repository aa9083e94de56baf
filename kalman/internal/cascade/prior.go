package cascade

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"
)

// dial is a parameter whose prior is uniform between 0 and 1.
type dial float64

// between maps the dial to a number that is uniform in its logarithm.
func (d dial) between(low, high float64) float64 {
	return low * math.Exp(float64(d)*math.Log(high/low))
}

// section is a filter with one or two poles, and the size of its output.
type section struct{ time, shape, size dial }

func randomSection(rng *rand.Rand) section {
	return section{dial(rng.Float64()), dial(rng.Float64()), dial(rng.Float64())}
}

// path leads from an input to the output: through dead time, and then each section in turn.
type path struct {
	delay    int
	sections []section
}

// noise is the sum of white noise and two autoregressions.
type noise struct {
	white   dial
	colours [2]section
}

// A path has at most so many sections, and each further one has these prior odds.
const mostSections, sectionOdds = 5, 0.5

// prior says what the dials mean, for logs of a given length.
type prior struct {
	rows         float64 // of a log, on average
	longestDelay int
	feedthrough  bool
}

func newPrior(r record, feedthrough bool) prior {
	rows := r.rows() / len(r.ends)
	return prior{rows: float64(rows), longestDelay: min(8, rows/12), feedthrough: feedthrough}
}

// allows reports whether a path's prior probability is above zero.
func (p prior) allows(path path) bool {
	return 0 <= path.delay && path.delay <= p.longestDelay && 1 <= len(path.sections) && len(path.sections) <= mostSections
}

// time returns the rows in which a section of a path decays by e.
func (p prior) time(s section) float64 { return s.time.between(0.4, p.rows/3) }

// ofPath returns a lag, or a quarter of the time a resonance.
func (p prior) ofPath(s section) poles {
	const lagging = 0.75
	if s.shape < lagging {
		return poles{first: math.Exp(-1 / p.time(s))}
	}
	return resonance(p.time(s), ((s.shape-lagging)/(1-lagging)).between(0.5, 10))
}

// ofNoise returns two lags or a resonance.
func (p prior) ofNoise(s section) poles {
	const lagging = 0.6
	time := s.time.between(0.5, p.rows/2)
	if s.shape < lagging {
		a, b := math.Exp(-1/time), math.Exp(-1/(time*(s.shape/lagging).between(0.01, 1)))
		return poles{a + b, -a * b}
	}
	return resonance(time, ((s.shape-lagging)/(1-lagging)).between(0.5, 20))
}

// spread returns the standard deviation of a term's weight. A transient reaches the
// output through its own section and every later one, so the largest of them sizes it.
func (path path) spread(t term) float64 {
	size := path.sections[t.section].size
	if t.transient {
		size = slices.MaxFunc(path.sections[t.section:], func(a, b section) int { return cmp.Compare(a.size, b.size) }).size
	}
	return t.unit * size.between(0.05, 1.5)
}

// directSpread is the standard deviation of the offset, and of each feedthrough.
const directSpread = 3

// noiseLevel returns the standard deviation by which all of the noise is multiplied.
func noiseLevel(d dial) float64 { return d.between(0.003, 3) }

// noiseShare returns the variance of a part of the noise, before that.
func noiseShare(d dial) float64 { return d.between(4e-6, 1) }
