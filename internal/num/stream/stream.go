// Package stream gives each (seed, replication, purpose) its own random
// numbers, so that a result does not depend on which worker ran a replication,
// and so that methods can be compared under the same noise.
package stream

import "math/rand/v2"

// Seed derives the seed of one stream from the user's seed, a replication and
// a purpose such as "plant" or "tuner". Any change to one of the three gives an
// unrelated stream. Zero is a seed like any other. The result may itself be
// passed as seed, to split a stream further.
func Seed(seed uint64, replication int, purpose string) uint64 {
	h := mix(mix(seed) ^ uint64(replication))
	for i := range len(purpose) {
		h = mix(h ^ uint64(purpose[i]))
	}
	return h
}

// mix is one step of the SplitMix64 generator: a bijection in which every bit
// of x affects every bit of the result.
func mix(x uint64) uint64 {
	x += 0x9e3779b97f4a7c15
	x = (x ^ x>>30) * 0xbf58476d1ce4e5b9
	x = (x ^ x>>27) * 0x94d049bb133111eb
	return x ^ x>>31
}

// A Stream is a PCG generator that can be reseeded, saved and restored without
// allocation. Its Rand stays valid through all three.
type Stream struct {
	*rand.Rand
	source *rand.PCG
}

// A State is a stream's position. It is a plain value: assignment copies it.
type State struct {
	source rand.PCG
}

// New returns the stream that seed names.
func New(seed uint64) *Stream {
	source := new(rand.PCG)
	s := &Stream{Rand: rand.New(source), source: source}
	s.Reseed(seed)
	return s
}

// Reseed moves s to the start of the stream that seed names. Neighbouring
// seeds give unrelated streams.
func (s *Stream) Reseed(seed uint64) {
	high := mix(seed)
	s.source.Seed(high, mix(high))
}

// Uint64 returns 64 random bits, as Rand.Uint64 does, without its indirect call.
func (s *Stream) Uint64() uint64 { return s.source.Uint64() }

// Save returns the position of s.
func (s *Stream) Save() State { return State{*s.source} }

// Restore moves s to a position saved from this or any other stream.
func (s *Stream) Restore(state State) { *s.source = state.source }
