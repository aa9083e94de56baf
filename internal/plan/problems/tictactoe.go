package problems

import (
	"math/bits"
	"math/rand/v2"

	"github.com/dither-control/dither/control/mcts"
)

// Squares is the number of squares of a [Board]. They are numbered by rows.
const Squares = 9

const fullBoard = 1<<Squares - 1

// lines are the rows, columns and diagonals, as sets of squares.
var lines = [...]uint16{0o007, 0o070, 0o700, 0o111, 0o222, 0o444, 0o421, 0o124}

// A Board is a position of tic-tac-toe. Bit i of a player's set is square i.
type Board struct {
	X, O uint16
}

// XToMove reports whose turn it is; X moves first.
func (b Board) XToMove() bool { return bits.OnesCount16(b.X) == bits.OnesCount16(b.O) }

// Over reports whether a player has won or the board is full.
func (b Board) Over() bool { return hasLine(b.X) || hasLine(b.O) || b.X|b.O == fullBoard }

func hasLine(marks uint16) bool {
	for _, line := range lines {
		if marks&line == line {
			return true
		}
	}
	return false
}

// TicTacToe is the game, as an [mcts.Game] whose actions are squares. The
// planner earns 1 for a win, ½ for a draw and 0 for a loss.
type TicTacToe struct {
	PlannerIsX bool
}

// Horizon implements [mcts.Problem].
func (TicTacToe) Horizon() int { return Squares }

// OpponentsTurn implements [mcts.Game].
func (g TicTacToe) OpponentsTurn(b Board) bool { return b.XToMove() != g.PlannerIsX }

// Actions implements [mcts.Problem].
func (TicTacToe) Actions(dst []int, b Board) []int {
	for free := fullBoard &^ (b.X | b.O); free != 0; free &= free - 1 {
		dst = append(dst, bits.TrailingZeros16(free))
	}
	return dst
}

// Step implements [mcts.Problem].
func (g TicTacToe) Step(b Board, square int, _ *rand.Rand) (mcts.Transition[Board], error) {
	return g.play(b, square), nil
}

// Outcomes implements [mcts.Enumerable].
func (g TicTacToe) Outcomes(dst []mcts.Outcome[Board], b Board, square int) []mcts.Outcome[Board] {
	return append(dst, mcts.Outcome[Board]{Transition: g.play(b, square), Probability: 1})
}

func (g TicTacToe) play(b Board, square int) mcts.Transition[Board] {
	t := mcts.Transition[Board]{Next: b}
	marks := &t.Next.O
	if b.XToMove() {
		marks = &t.Next.X
	}
	*marks |= 1 << square
	switch {
	case hasLine(*marks):
		t.Done = true
		if !g.OpponentsTurn(b) {
			t.Reward = 1
		}
	case t.Next.X|t.Next.O == fullBoard:
		t.Done, t.Reward = true, 0.5
	}
	return t
}
