package auto

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/dither-control/dither/internal/num"
	"github.com/dither-control/dither/internal/num/stats"
)

// A reading gathers the runs of one design.
type reading struct {
	design design
	slopes []stats.Moments
	rise   stats.Moments
}

func (r *reading) run(s *search, slopes []float64, centre float64) {
	r.rise.Add(r.design.measure(s, slopes, centre))
	for k, slope := range slopes {
		r.slopes[k].Add(slope)
	}
}

// variances returns those of the mean slopes. The variance of one measurement is
// pooled over the variables, and with the earlier batches. It can be far from
// sigma², since common random numbers cancel noise and distance may add to it.
func (r *reading) variances(s *search, variables []int, width int) []float64 {
	const memory = 6 // degrees of freedom
	scatter, count := 0.0, float64(len(variables))
	for k, i := range variables {
		scatter += r.slopes[k].M2/r.design.variance(k)/(s.sigma*s.sigma) + memory*s.loudness[i][width]/count
	}
	loudness := max(scatter/(count*float64(r.rise.N-1)+memory), 1e-16)
	variances := make([]float64, len(r.slopes))
	for k, i := range variables {
		variances[k] = loudness * s.sigma * s.sigma * r.design.variance(k) / float64(r.rise.N)
		if num.Finite(loudness) {
			s.loudness[i][width] = loudness
		}
	}
	return variances
}

// sampleDifferences runs every design n times at x. It reports whether all the
// losses were finite.
func (s *search) sampleDifferences(e *estimate, x []float64, n int) bool {
	groups := s.groups(x)
	readings := make([][2]reading, len(groups))
	for j, g := range groups {
		for width, d := range [...]design{g.narrow, g.wide} {
			readings[j][width] = reading{design: d, slopes: make([]stats.Moments, len(g.variables))}
		}
	}
	slopes := make([]float64, len(x))
	for width := range 2 {
		for range n {
			s.freshNoise()
			centre := s.loss(x)
			for j, g := range groups {
				readings[j][width].run(s, slopes[:len(g.variables)], centre)
			}
		}
	}
	usable := true
	for j, g := range groups {
		usable = s.combine(e, x, g, &readings[j][0], &readings[j][1]) && usable
	}
	return usable
}

// combine sets the slopes of a group, and adapts its radii.
//
// A central difference has a bias b that grows as the square of its radius, so
// the wide slope exceeds the narrow one by 3b. The statistic χ, the mean square
// of that excess over its variance, tells whether b shows above the noise. The
// two slopes are mixed with the weight that makes the mean square error least:
// 0.8 on the wide one if there is no bias, and −1/3 (Richardson's extrapolation)
// if there is much.
func (s *search) combine(e *estimate, x []float64, g group, narrow, wide *reading) bool {
	narrowVariance, wideVariance := narrow.variances(s, g.variables, 0), wide.variances(s, g.variables, 1)
	if !num.Finite(narrow.rise.Mean() + wide.rise.Mean() + floats.Sum(narrowVariance) + floats.Sum(wideVariance)) {
		s.resize(x, g, 0.25)
		return false
	}
	chi, chance := 0.0, byChance(len(g.variables), 1)
	for k := range g.variables {
		excess := wide.slopes[k].Mean() - narrow.slopes[k].Mean()
		chi += excess * excess / (narrowVariance[k] + wideVariance[k]) / float64(len(g.variables))
	}
	for k, i := range g.variables {
		v1, v2 := narrowVariance[k], wideVariance[k]
		bias := 3 * max(chi-1.5*chance, 0) * (v1 + v2) / 9 // b², counted more since it does not average out
		w := (v1 - 3*bias) / (v1 + v2 + 9*bias)
		e.g[i] = (1-w)*narrow.slopes[k].Mean() + w*wide.slopes[k].Mean()
		// Even extrapolation leaves a little of the bias.
		e.variance[i] = (1-w)*(1-w)*v1 + w*w*v2 + ((1+3*w)*(1+3*w)+0.02)*bias
	}
	s.adapt(x, g, narrow, wide, chi/chance, floats.Sum(wideVariance)/floats.Sum(narrowVariance))
	return true
}

// adapt narrows a group whose χ is too many times what chance gives, and widens
// one that shows no bias, as long as that lowers the variance.
func (s *search) adapt(x []float64, g group, narrow, wide *reading, chi, varianceRatio float64) {
	count, first := float64(len(g.variables)), g.variables[0]
	change := math.Abs(wide.rise.Mean())
	for k, i := range g.variables {
		change += math.Abs(wide.slopes[k].Mean()) * 2 * s.radius[i] / count
	}
	tolerated := 12.0 // extrapolation removes most of a bias of this size
	if !s.settled {   // a search on the move has no use for the last digit
		tolerated *= 3
	}
	switch {
	case chi > tolerated:
		s.resize(x, g, max(math.Pow(tolerated/chi/2, 1.0/6), 0.25))
		// Perturbing variables together divides the variance by their number, but
		// adds their interactions to the bias. A few gain too little to bear that.
		if count > 1 && (count < 4 || s.radius[first]*math.Sqrt(count) < s.probed[first]) {
			s.apart = true
		}
	case s.levelsOff(narrow, wide, 1.7):
		s.resize(x, g, 0.7)
	case varianceRatio > 0.7: // width buys no precision
		if s.radius[first] > s.probed[first]/8 {
			s.resize(x, g, 0.8)
		}
	case chi < 3 && !s.levelsOff(narrow, wide, 3) && change < 1000*s.sigma:
		s.resize(x, g, 1.4)
	}
}

// levelsOff reports whether the loss clearly rises less than ratio times as much
// over the wide design as over the narrow; a parabola rises four times as much.
// Where a loss levels off, both slopes vanish and so agree without being right.
func (s *search) levelsOff(narrow, wide *reading, ratio float64) bool {
	variance := func(r *reading) float64 {
		if s.Access == AccessValues {
			return (r.rise.M2 + 6*s.sigma*s.sigma) / float64(r.rise.N+3) / float64(r.rise.N)
		}
		return r.rise.Variance() / float64(r.rise.N)
	}
	shortfall := ratio*math.Abs(narrow.rise.Mean()) - math.Abs(wide.rise.Mean())
	return shortfall > 2*math.Sqrt(ratio*ratio*variance(narrow)+variance(wide))
}

// resize multiplies the radii of a group. A radius does not outgrow the room for
// a central difference by much, since that would bring in a one-sided one.
func (s *search) resize(x []float64, g group, factor float64) {
	for _, i := range g.variables {
		down, up := s.room(x, i)
		most := min((down+up)/4, 30*s.probed[i])
		if s.central(x, i) {
			most = min(most, max(min(down, up), s.radius[i]))
		} else {
			most = min(most, s.probed[i])
		}
		if factor < 1 && s.central(x, i) {
			most = min(most, factor*min(down, up)/2)
		}
		least := 1e-7 * (math.Abs(x[i]) + s.unit[i])
		if s.Discrete(i) {
			least = s.Step[i] / 2
		}
		s.radius[i] = max(min(factor*s.radius[i], most), least)
	}
}
