package subsys

import (
	"math"

	"gonum.org/v1/gonum/stat/distuv"
)

// Agreement is the likelihood-ratio test of the link: it asks whether the
// system's data contradict the parts'.
type Agreement struct {
	// Statistic is twice the log-likelihood that is gained by cutting the link.
	Statistic float64
	// Degrees counts the constraints that the link puts on the data. With none,
	// as when the system or a part has no data, there is nothing to test.
	Degrees int
	// PValue is the chance of so large a statistic if the link holds, from the
	// chi-squared distribution; see also [Bootstrap.PValue]. It is NaN for no degrees.
	PValue float64
}

// Agreement tests the link. If the system's values are too few to estimate a
// variance, only its mean is cut loose.
func (f *Fit) Agreement() (Agreement, error) {
	loose, err := Maximize(f.problem.loosened())
	if err != nil {
		return Agreement{}, err
	}
	a := Agreement{Degrees: max(loose.dimension()-f.dimension(), 0), PValue: math.NaN()}
	if a.Degrees > 0 {
		a.Statistic = max(2*(loose.LogLikelihood()-f.LogLikelihood()), 0)
		a.PValue = distuv.ChiSquared{K: float64(a.Degrees)}.Survival(a.Statistic)
	}
	return a, nil
}

// loosened returns the problem with as little of the link as its data allow.
func (p Problem) loosened() Problem {
	p.Unlinked = append([]string(nil), p.Unlinked...)
	keepSpread := lacksSpread(p.System.Sample)
	for _, parameter := range p.System.Sample.parameters() {
		if !parameter.spread || !keepSpread {
			p.Unlinked = append(p.Unlinked, parameter.name)
		}
	}
	return p
}

// dimension counts the combinations of parameters that the data determine. The
// total of a multinomial's weights is not one.
func (f *Fit) dimension() int {
	count := len(f.information.roots)
	for _, b := range f.model.blocks {
		if b.weighted && !b.sample.isEmpty() {
			count--
		}
	}
	return count
}
