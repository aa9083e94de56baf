package run

import (
	"fmt"
	"slices"
	"strings"

	"github.com/dither-control/dither/internal/config"
	"github.com/dither-control/dither/internal/limits"
	"github.com/dither-control/dither/internal/study"
)

// A sweep lists values for some of a study's keys. Its cells are every
// combination of them, with the last key changing fastest.
type sweep []sweptKey

type sweptKey struct {
	path   string // as --set spells it
	values []any
}

// readSweep reads a study's sweep, which may be empty, and the study of each cell.
func readSweep(doc *config.Document) (sweep, []*study.Study, error) {
	root := doc.Root()
	grid := readSweptKeys(root.Table("sweep"), "")
	if root.Failed() {
		return nil, nil, doc.Err()
	}
	if len(grid) == 0 {
		s, err := study.Read(doc)
		return nil, []*study.Study{s}, err
	}
	if grid.cells() > limits.SweepCells {
		return nil, nil, root.Errorf("sweep", "has over %d combinations of values; list fewer", limits.SweepCells)
	}

	studies, variants := make([]*study.Study, grid.cells()), make([]*config.Document, grid.cells())
	for cell := range studies {
		var err error
		if variants[cell], err = doc.With(grid.overrides(cell)...); err == nil {
			readSweptKeys(variants[cell].Root().Table("sweep"), "")
			studies[cell], err = study.Read(variants[cell])
		}
		if err != nil {
			return nil, nil, fmt.Errorf("in the sweep: %w", err)
		}
		if s, first := studies[cell], studies[0]; s.Replications != first.Replications || len(s.Tuners) != len(first.Tuners) {
			return nil, nil, root.Errorf("sweep", "every cell needs the same number of replications and of tuners; do not sweep those")
		}
	}
	doc.ResolveAs(variants)
	return grid, studies, nil
}

// readSweptKeys reads the lists in t. A dotted key that is not quoted makes
// tables inside it, whose names are joined again.
func readSweptKeys(t *config.Table, prefix string) sweep {
	var keys sweep
	for _, key := range t.Keys() {
		if t.Kind(key) == config.KindTable {
			keys = append(keys, readSweptKeys(t.Table(key), prefix+key+".")...)
			continue
		}
		values, _ := t.Value(key).([]any)
		if len(values) == 0 {
			t.Failf(key, "must list the values to try, such as [0.1, 0.2]")
		}
		keys = append(keys, sweptKey{path: prefix + key, values: values})
	}
	return keys
}

// cells returns their number, or some number over the limit.
func (s sweep) cells() int {
	n := 1
	for _, key := range s {
		n = min(n*len(key.values), limits.SweepCells+1)
	}
	return n
}

// values returns a cell's value of each key.
func (s sweep) values(cell int) []any {
	values := make([]any, len(s))
	for i, key := range slices.Backward(s) {
		values[i] = key.values[cell%len(key.values)]
		cell /= len(key.values)
	}
	return values
}

func (s sweep) overrides(cell int) []string {
	var sets []string
	for i, value := range s.values(cell) {
		sets = append(sets, s[i].path+"="+config.Literal(value))
	}
	return sets
}

func (s sweep) describe(cell int) string { return strings.Join(s.overrides(cell), ", ") }

func (s sweep) paths() []string {
	var paths []string
	for _, key := range s {
		paths = append(paths, key.path)
	}
	return paths
}

// labels returns a cell's values as a table shows them.
func (s sweep) labels(cell int) []string {
	var labels []string
	for _, value := range s.values(cell) {
		text, ok := value.(string)
		if !ok {
			text = config.Literal(value)
		}
		labels = append(labels, text)
	}
	return labels
}
