package stream

import (
	"math"
	"math/bits"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestMixIsSplitMix64(t *testing.T) {
	// The first output of the reference generator from state 0.
	assert.Equal(t, uint64(0xe220a8397b1dcdaf), mix(0))
}

func TestNeighbouringNamesGiveDistinctSeeds(t *testing.T) {
	seen := map[uint64]bool{}
	for seed := range uint64(30) {
		for replication := range 30 {
			for _, purpose := range []string{"", "\x00", "plant", "plant\x00", "tuner"} {
				s := Seed(seed, replication, purpose)
				require.False(t, seen[s], "seed %d, replication %d, purpose %q", seed, replication, purpose)
				seen[s] = true
			}
		}
	}
}

func TestNeighbouringStreamsShareHalfTheirBits(t *testing.T) {
	const n = 4000
	firstDraws := map[string]func(i int) uint64{
		"seed":        func(i int) uint64 { return New(Seed(uint64(i), 0, "plant")).Uint64() },
		"replication": func(i int) uint64 { return New(Seed(0, i, "plant")).Uint64() },
		"raw seed":    func(i int) uint64 { return New(uint64(i)).Uint64() },
	}
	for name, draw := range firstDraws {
		flipped := 0
		for i := range n {
			flipped += bits.OnesCount64(draw(i) ^ draw(i+1))
		}
		assert.InDelta(t, 32, float64(flipped)/n, 4*4/math.Sqrt(n), name)
	}
}

func TestRestoreAndReseedRepeatTheDraws(t *testing.T) {
	s, other := New(0), New(1)
	first := s.NormFloat64()
	saved := s.Save()
	second := s.Uint64()

	other.Restore(saved)
	assert.Equal(t, second, other.Rand.Uint64())
	s.Reseed(0)
	assert.Equal(t, first, s.NormFloat64())
	assert.Zero(t, testing.AllocsPerRun(10, func() {
		s.Reseed(Seed(1, 2, "plant"))
		s.Restore(s.Save())
	}))
}
