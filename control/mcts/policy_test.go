package mcts

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/stat/distuv"
)

// edgeOf returns an edge whose n samples have the given mean and variance.
func edgeOf(n, mean, variance float64) edge {
	return edge{visits: n, inverse: 1 / n, mean: mean, squares: n * variance}
}

func TestAllocationMeetsItsDefiningEquations(t *testing.T) {
	edges := []edge{edgeOf(5, 1, 4), edgeOf(9, 3, 1), edgeOf(2, 2.5, 9), edgeOf(4, -1, 2)}
	shares := make([]float64, 4)
	sum := allocate(shares, edges, 1, 0)

	assert.InDelta(t, (9/0.25)/(4/4.0), shares[2]/shares[0], 1e-12)
	assert.InDelta(t, (2/16.0)/(4/4.0), shares[3]/shares[0], 1e-12)
	assert.InDelta(t, math.Sqrt(shares[0]*shares[0]/4+shares[2]*shares[2]/9+shares[3]*shares[3]/2), shares[1], 1e-12)
	assert.InDelta(t, shares[0]+shares[1]+shares[2]+shares[3], sum, 1e-12)
	assert.Equal(t, 2, new(allocator).choose(edges, 1, 1e-9), "the close and noisy rival starves most")
}

func TestTiedActionsDoNotStarveTheRest(t *testing.T) {
	edges := []edge{edgeOf(2, 1, 1), edgeOf(2, 1, 1), edgeOf(2, 0, 1)}
	var o allocator
	for range 300 {
		a := o.choose(edges, 1, 1e-9)
		edges[a] = edgeOf(edges[a].visits+1, edges[a].mean, 1)
	}
	for _, e := range edges {
		assert.Greater(t, e.visits, 80.0)
	}
}

func TestUCTWeighsMeanAgainstVisits(t *testing.T) {
	edges := []edge{edgeOf(100, 1, 0), edgeOf(4, 0, 0)}
	// The bounds are equal at this weight.
	weight := 1 / (math.Sqrt(2*math.Log(104)/4) - math.Sqrt(2*math.Log(104)/100))
	assert.Equal(t, 0, selectUCT(edges, 1, 0.999*weight))
	assert.Equal(t, 1, selectUCT(edges, 1, 1.001*weight))
	assert.Equal(t, 1, selectUCT(edges, -1, 0), "an opponent wants the lower mean")
}

func TestConfidenceIsTheBonferroniBound(t *testing.T) {
	edges := []edge{edgeOf(4, 0, 4), edgeOf(10, 2, 5), edgeOf(2, 1, 1)}
	want := 1 - distuv.UnitNormal.CDF(-2/math.Sqrt(1.5)) - distuv.UnitNormal.CDF(-1)
	assert.InDelta(t, want, confidence(edges, 1, 0), 1e-12)
}

func TestBellmanBackupFollowsTheSource(t *testing.T) {
	var n node
	require.Equal(t, 4.0, n.addRollout(4))
	require.Equal(t, 3.0, n.addRollout(2))
	// V̄ = (4 + 2 + 6)/3 and α = 1 − 1/15.
	assert.InDelta(t, 4.0/15+14.0/15*7, n.addVisit(6, 7), 1e-12)
}
