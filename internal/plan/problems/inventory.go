// Package problems holds the decision problems that `dither plan` can read: two
// published benchmarks, and a user's own given as equations.
package problems

import (
	"math/rand/v2"

	"github.com/dither-control/dither/control/mcts"
)

// Inventory is the control of a store's stock. The state x is the stock and the
// action a is an order, which arrives at once. Demand D that is not met is lost:
//
//	x⁺ = max(0, x + a − D)
//	R  = −(h·max(0, x + a − D) + p·max(0, D − x − a) + K·[a > 0])
type Inventory struct {
	Capacity             int     // the most that x + a may be
	Periods              int     // the horizon
	MinDemand, MaxDemand int     // D is uniform on the whole numbers between, ends included
	Holding              float64 // h
	Penalty              float64 // p
	OrderCost            float64 // K
}

// Horizon implements [mcts.Problem].
func (p *Inventory) Horizon() int { return p.Periods }

// Actions implements [mcts.Problem].
func (p *Inventory) Actions(dst []int, stock int) []int {
	for order := range p.Capacity - stock + 1 {
		dst = append(dst, order)
	}
	return dst
}

// Step implements [mcts.Problem].
func (p *Inventory) Step(stock, order int, rng *rand.Rand) (mcts.Transition[int], error) {
	return p.serve(stock, order, p.MinDemand+rng.IntN(p.demands())), nil
}

// Outcomes implements [mcts.Enumerable].
func (p *Inventory) Outcomes(dst []mcts.Outcome[int], stock, order int) []mcts.Outcome[int] {
	for demand := p.MinDemand; demand <= p.MaxDemand; demand++ {
		dst = append(dst, mcts.Outcome[int]{Transition: p.serve(stock, order, demand), Probability: 1 / float64(p.demands())})
	}
	return dst
}

func (p *Inventory) demands() int { return p.MaxDemand - p.MinDemand + 1 }

func (p *Inventory) serve(stock, order, demand int) mcts.Transition[int] {
	left, lost := max(0, stock+order-demand), max(0, demand-stock-order)
	cost := p.Holding*float64(left) + p.Penalty*float64(lost)
	if order > 0 {
		cost += p.OrderCost
	}
	return mcts.Transition[int]{Next: left, Reward: -cost}
}
