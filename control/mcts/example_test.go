package mcts_test

import (
	"context"
	"fmt"
	"log"
	"math/rand/v2"

	"github.com/dither-control/dither/control/mcts"
)

// A machine earns less as it wears. Each week it is either run or repaired.
type machine struct{}

func (machine) Horizon() int { return 6 }

func (machine) Actions(dst []string, _ int) []string { return append(dst, "run", "repair") }

func (machine) Step(wear int, action string, rng *rand.Rand) (mcts.Transition[int], error) {
	if action == "repair" {
		return mcts.Transition[int]{Next: 0, Reward: -2}, nil
	}
	return mcts.Transition[int]{Next: wear + rng.IntN(2), Reward: float64(10 - 2*wear)}, nil
}

func Example() {
	search, err := mcts.New(machine{}, mcts.Config{Confidence: 0.99})
	if err != nil {
		log.Fatal(err)
	}
	rng := rand.New(rand.NewPCG(1, 2))
	for _, wear := range []int{0, 4} {
		decision, err := search.Plan(context.Background(), wear, 10_000, rng)
		if err != nil {
			log.Fatal(err)
		}
		fmt.Printf("wear %d: %s\n", wear, decision.Action)
	}
	// Output:
	// wear 0: run
	// wear 4: repair
}
