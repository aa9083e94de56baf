package subsys

import (
	"fmt"
	"math"
	"slices"
	"sync"

	"gonum.org/v1/gonum/mat"

	"github.com/dither-control/dither/internal/num"
)

// An Estimate is that of one parameter or derived quantity.
type Estimate struct {
	Source string // the name of the part or the system; empty for a derived quantity
	Name   string
	// Value is NaN if the data do not determine it; see [Fit.Confounded].
	Value float64
	// StandardError comes from the Fisher information. It is NaN with the value
	// or on the edge of the range, and zero for a known parameter.
	StandardError float64
	Known         bool
}

// An Interval is a two-sided confidence interval. Both ends are NaN for a
// quantity that the data do not determine.
type Interval struct{ Low, High float64 }

var noInterval = Interval{math.NaN(), math.NaN()}

// A Fit is the maximum of a problem's likelihood. Its methods name a quantity
// by its index in [Fit.Estimates], and are safe for concurrent use.
type Fit struct {
	problem   Problem
	model     *model
	peaks     []peak // the highest first
	estimates []Estimate
	// inner is the maximum once the samples are smoothed. It is where the
	// information is taken, which would be infinite on the edge of the range.
	inner       []float64
	information *information
	profiles    sync.Map // from profileKey to Interval; the other kinds fall back on them
}

// Maximize finds the maximum likelihood estimates. It climbs from the parts' own
// estimates and from several points around them, and keeps the highest maximum.
func Maximize(p Problem) (*Fit, error) {
	const climbs = 8
	m, err := newModel(p)
	if err != nil {
		return nil, fmt.Errorf("subsys: %w", err)
	}
	s := newSearch(m)
	peaks, err := s.peaks(m.climbsNeeded(climbs))
	if err != nil {
		return nil, fmt.Errorf("subsys: %w", err)
	}
	s.moveTo(peaks[0].theta)
	if err := s.checkLink(); err != nil {
		return nil, fmt.Errorf("subsys: %w", err)
	}
	return newFit(p, m, peaks)
}

// climbsNeeded returns 1 if the likelihood is that of separate samples, which has one maximum.
func (m *model) climbsNeeded(otherwise int) int {
	if !m.hasUntested() && (m.link == nil || m.system().sample.isEmpty()) {
		return 1
	}
	return otherwise
}

// hasUntested reports whether some entry of θ has no data of its own.
func (m *model) hasUntested() bool {
	return slices.ContainsFunc(m.blocks, func(b block) bool { return b.sample.isEmpty() && b.to > b.from })
}

func newFit(p Problem, m *model, peaks []peak) (*Fit, error) {
	f := &Fit{problem: p, model: m, peaks: peaks, inner: slices.Clone(peaks[0].theta)}
	if smoothed := m.smoothed(); smoothed != m {
		// The point need only be near the estimate and off the edge, so a search that stalls will do.
		s := newSearch(smoothed)
		if !num.Finite(s.at(f.inner)) {
			f.inner = smoothed.firstGuess()
		}
		if value, _ := s.climb(f.inner, fineGain); !num.Finite(value) {
			copy(f.inner, peaks[0].theta)
		}
	}
	var err error
	if f.information, err = newInformation(m, f.inner); err != nil {
		return nil, fmt.Errorf("subsys: %w", err)
	}
	f.collectEstimates()
	return f, nil
}

func (f *Fit) collectEstimates() {
	m, top := f.model, newPoint(f.model)
	top.withDerived = true
	top.moveTo(f.peaks[0].theta)
	ambiguous := f.ambiguous(&top)
	for k, q := range m.quantities {
		e := Estimate{Name: q.name, Value: top.value(k), StandardError: f.information.errors[k], Known: q.slot == knownSlot}
		if q.block < len(m.blocks) {
			e.Source = m.blocks[q.block].name
		}
		if math.IsNaN(e.StandardError) || ambiguous[k] {
			e.Value, e.StandardError = math.NaN(), math.NaN()
		} else if !e.Known && q.onEdge(e.Value) {
			e.StandardError = math.NaN()
		}
		f.estimates = append(f.estimates, e)
	}
}

// ambiguous marks the quantities that differ between equally high peaks, which
// the information at one point cannot show: two untested parts may change
// places, or the link may be flat around the first guess of one.
func (f *Fit) ambiguous(top *point) []bool {
	const slack = 0.1 // standard errors
	marks, other := make([]bool, len(f.model.quantities)), newPoint(f.model)
	other.withDerived = true
	for _, p := range f.peaks[1:] {
		if !f.model.hasUntested() || p.logLikelihood < f.LogLikelihood()-roughGain {
			continue
		}
		other.moveTo(p.theta)
		for k, sd := range f.information.errors {
			marks[k] = marks[k] || math.Abs(other.value(k)-top.value(k)) > slack*sd+1e-12*math.Abs(top.value(k))
		}
	}
	return marks
}

// Estimates returns every parameter of each part in turn, then those of the
// system, then the derived quantities.
func (f *Fit) Estimates() []Estimate { return slices.Clone(f.estimates) }

// Index returns the place of a quantity in [Fit.Estimates], or −1. The source of
// a derived quantity is empty, and that of a system without a name is "system".
func (f *Fit) Index(source, name string) int {
	return slices.IndexFunc(f.estimates, func(e Estimate) bool { return e.Source == source && e.Name == name })
}

// LogLikelihood returns the maximum, without the terms that depend on the data alone.
func (f *Fit) LogLikelihood() float64 { return f.peaks[0].logLikelihood }

// Information returns the Fisher information (1.39) of the parameters that are
// neither known nor linked, and their indices. It is nil if there are none.
//
// Where an outcome was never seen it would be infinite, so it is taken at the
// maximum with half such an outcome added, shared among the samples that lack one.
func (f *Fit) Information() (*mat.SymDense, []int) {
	if len(f.model.free) == 0 {
		return nil, nil
	}
	return f.information.fisher.dense(), slices.Clone(f.model.free)
}

// Confounded returns the groups of parameters, by index, that the data cannot
// tell apart: those of a group can change together and leave the likelihood as
// it is. A parameter that is alone in its group can do so by itself.
func (f *Fit) Confounded() [][]int {
	left := map[int]bool{}
	for _, k := range f.model.free {
		left[k] = math.IsNaN(f.estimates[k].Value)
	}
	every := make([]int, len(f.model.free))
	for slot := range every {
		every[slot] = slot
	}
	var groups [][]int
	for _, slots := range append(f.information.confounded(), every) { // the last takes the ambiguous ones
		var group []int
		for _, slot := range slots {
			if k := f.model.free[slot]; left[k] {
				group, left[k] = append(group, k), false
			}
		}
		if len(group) > 0 {
			groups = append(groups, group)
		}
	}
	return groups
}
