package cascade

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// signal is a series over a record's rows that is zero outside one stretch.
type signal struct {
	first  int
	values []float64
}

func (s signal) end() int { return s.first + len(s.values) }

// over returns a view of the values in some rows of the stretch.
func (s signal) over(lo, hi int) []float64 { return s.values[lo-s.first : hi-s.first] }

func (s signal) dot(other signal) float64 {
	lo, hi := max(s.first, other.first), min(s.end(), other.end())
	if lo >= hi {
		return 0
	}
	return floats.Dot(s.over(lo, hi), other.over(lo, hi))
}

// term is one of the signals whose weighted sum is the output.
type term struct {
	signal
	section   int     // of its path
	transient bool    // it comes from a log's first state, not from the input
	unit      float64 // the weight that gives it a size of one
}

// faded is the share of a transient's size that is as good as none.
const faded = 1e-4

// bank is a list of terms whose memory serves again after a reset.
type bank struct {
	terms  []term
	memory []float64
}

func (b *bank) reset() { b.terms, b.memory = b.terms[:0], b.memory[:0] }

// take returns room for so many values, which are not cleared.
func (b *bank) take(n int) []float64 {
	used := len(b.memory)
	b.memory = slices.Grow(b.memory, n)[:used+n]
	return b.memory[used:]
}

// addPath adds the terms of an input's path, for logs with the given ends: its responses
// to the input, and to an impulse at the head of each log, which span its first states.
func (p prior) addPath(b *bank, path path, input []float64, ends []int) {
	const forgotten = 10 // time constants
	memory := 3.0
	for _, s := range path.sections {
		memory += forgotten * p.time(s)
	}
	delayed, first := b.take(len(input)), 0
	for _, end := range ends {
		for t := first; t < end; t++ {
			delayed[t] = input[max(t-1-path.delay, first)]
		}
		impulse := signal{first, b.take(min(end-first, int(memory)))}
		clear(impulse.values)
		impulse.values[0] = 1
		p.addStages(b, path, term{signal: impulse, transient: true}, []int{impulse.end()})
		first = end
	}
	p.addStages(b, path, term{signal: signal{0, delayed}}, ends)
}

// addStages passes a term through each section, which starts from rest after each of the
// ends. A resonance has two states, so its changes from row to row are a term too.
func (p prior) addStages(b *bank, path path, t term, ends []int) {
	for k, s := range path.sections {
		poles, from := p.ofPath(s), t.signal
		t.section, t.values = k, b.take(len(from.values))
		lo := t.first
		for _, hi := range ends {
			poles.smooth(t.over(lo, hi), from.over(lo, hi))
			lo = hi
		}
		b.add(t)
		if poles.second == 0 {
			continue
		}
		changes := t
		changes.values, lo = b.take(len(t.values)), t.first
		for _, hi := range ends {
			changes.values[lo-t.first] = t.values[lo-t.first]
			floats.SubTo(changes.over(lo+1, hi), t.over(lo+1, hi), t.over(lo, hi-1))
			lo = hi
		}
		b.add(changes)
	}
}

// add sizes a response by its root mean square. A transient is sized by its peak, and
// more generously, since the first state may be an unusual one. It ends where it has faded.
func (b *bank) add(t term) {
	const unusual, unmoved = 1.5, 1e-12
	if t.transient {
		peak := max(floats.Max(t.values), -floats.Min(t.values))
		for t.unit = unusual / peak; math.Abs(t.values[len(t.values)-1]) < faded*peak; {
			t.values = t.values[:len(t.values)-1]
		}
	} else {
		t.unit = 1 / math.Sqrt(t.dot(t.signal)/float64(len(t.values))+unmoved)
	}
	b.terms = append(b.terms, t)
}

// addDirect adds the terms that belong to no path: the offset, and any feedthrough.
func (p prior) addDirect(b *bank, r record) {
	ones := b.take(r.rows())
	for t := range ones {
		ones[t] = 1
	}
	b.terms = append(b.terms, term{signal: signal{0, ones}})
	for j := 0; p.feedthrough && j < len(r.inputs); j++ {
		b.terms = append(b.terms, term{signal: signal{0, r.inputs[j]}})
	}
}
