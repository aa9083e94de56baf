package kalman

import (
	"errors"
	"fmt"
	"slices"

	"github.com/dither-control/dither/plant"
)

// Part names a matrix or a vector of a model.
type Part int

// The parts are named after the fields of [plant.StateSpace].
const (
	A Part = iota
	B
	C
	D
	ProcessNoise
	MeasurementNoise
	Initial
	InputOffset
	OutputOffset
)

var partNames = [...]string{
	"a", "b", "c", "d", "process_noise", "measurement_noise", "initial", "input_offset", "output_offset",
}

// String returns the part's name in lower case, such as "process_noise".
func (p Part) String() string { return partNames[p] }

func (p Part) isCovariance() bool { return p == ProcessNoise || p == MeasurementNoise }

// Entry is a place in a model, counted from 0. Col is 0 in a vector. In a
// covariance an entry stands for its mirror image too.
type Entry struct {
	Part     Part
	Row, Col int
}

// lower returns the entry's twin in the lower triangle, if it is in a covariance.
func (e Entry) lower() Entry {
	if e.Part.isCovariance() && e.Col > e.Row {
		e.Row, e.Col = e.Col, e.Row
	}
	return e
}

func (e Entry) isVariance() bool { return e.Part.isCovariance() && e.Row == e.Col }

// Parameter is one unknown number, which one or more entries share.
type Parameter struct {
	Name    string
	Entries []Entry
}

// Structure is a model with unknown entries.
type Structure struct {
	// Model holds the fixed entries, and a first guess at the others. A
	// parameter starts from its first entry. A variance must start above zero.
	Model plant.StateSpace
	// Start applies to every log.
	Start      Start
	Parameters []Parameter
}

// Estimate marks entries as unknown. Entries given the same name share one value.
func (s *Structure) Estimate(name string, entries ...Entry) {
	i := slices.IndexFunc(s.Parameters, func(p Parameter) bool { return p.Name == name })
	if i < 0 {
		i = len(s.Parameters)
		s.Parameters = append(s.Parameters, Parameter{Name: name})
	}
	for _, e := range entries {
		if !slices.Contains(s.Parameters[i].Entries, e.lower()) {
			s.Parameters[i].Entries = append(s.Parameters[i].Entries, e.lower())
		}
	}
}

// Free marks every entry of the parts as unknown, under names such as "a[1,2]"
// that count from 1.
func (s *Structure) Free(parts ...Part) {
	sizes := zeroSystem(s.Model.Dims())
	for _, part := range parts {
		m := sizes.part(part)
		for i := range m.Rows {
			for j := range m.Cols {
				if e := (Entry{part, i, j}); e == e.lower() {
					s.Parameters = append(s.Parameters, Parameter{fmt.Sprintf("%v[%d,%d]", part, i+1, j+1), []Entry{e}})
				}
			}
		}
	}
}

// check reports parameters that do not fit the model or the logs.
func (s Structure) check(sys *system, logs []Data) error {
	if len(logs) == 0 {
		return errors.New("kalman: there are no data to fit")
	}
	varying := slices.ContainsFunc(logs, func(d Data) bool { return d.C != nil })
	if varying && slices.ContainsFunc(logs, func(d Data) bool { return d.C == nil }) {
		return errors.New("kalman: either every log or none must have its own C")
	}
	owners := map[Entry]string{}
	for _, p := range s.Parameters {
		if len(p.Entries) == 0 {
			return fmt.Errorf("kalman: parameter %q has no entries", p.Name)
		}
		for _, e := range p.Entries {
			place := fmt.Sprintf("kalman: parameter %q: %v[%d,%d]", p.Name, e.Part, e.Row+1, e.Col+1)
			m := sys.part(e.Part)
			owner, taken := owners[e.lower()]
			switch {
			case e.Row < 0 || e.Row >= m.Rows || e.Col < 0 || e.Col >= m.Cols:
				return fmt.Errorf("%s is outside a %d×%d matrix", place, m.Rows, m.Cols)
			case taken:
				return fmt.Errorf("%s already belongs to %q", place, owner)
			case e.Part == Initial && s.Start.kind != known:
				return fmt.Errorf("%s can be estimated only with a known start", place)
			case e.Part == C && varying:
				return fmt.Errorf("%s cannot be estimated, since the data have their own C", place)
			}
			owners[e.lower()] = p.Name
		}
	}
	return nil
}
