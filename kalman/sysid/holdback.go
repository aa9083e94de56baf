package sysid

import (
	"math"
	"slices"

	"github.com/dither-control/dither/kalman"
)

// folds is the number of times that each recipe is fitted.
const folds = 4

// blocks is the number of stretches of each log that the folds hold back in turn.
type blocks int

// newBlocks returns as few blocks as will do, since long ones keep slow disturbances
// from flattering a model. But a fold must keep something to learn from: a step
// test's only step, and most of an output that was measured for only part of the time.
func newBlocks(logs []kalman.Data, stepTest bool) blocks {
	const tolerable = 0.4
	b := blocks(folds)
	if stepTest {
		b *= 6
	}
	for b.largestShare(logs) > tolerable && int(b) < totalRows(logs) {
		b *= 2
	}
	return b
}

// holder returns the fold that holds back a row of a log, or −1 for none. A head
// is always fitted, so as to fix the first state.
func (b blocks) holder(row, rows int) int {
	head := max(rows/(3*int(b)), 2)
	if row < head {
		return -1
	}
	return (row - head) * int(b) / (rows - head) % folds
}

// sharer returns the fold whose error counts for a row: its holder, or the first for the head.
func (b blocks) sharer(row, rows int) int { return max(b.holder(row, rows), 0) }

// largestShare returns the largest share of any output's values that one fold holds
// back, or that none does.
func (b blocks) largestShare(logs []kalman.Data) (largest float64) {
	_, _, p := logs[0].Dims()
	for i := range p {
		var total float64
		var held [1 + folds]float64
		for _, d := range logs {
			rows, _, _ := d.Dims()
			for row := range rows {
				if !math.IsNaN(d.Outputs.At(row, i)) {
					held[1+b.holder(row, rows)]++
					total++
				}
			}
		}
		largest = max(largest, slices.Max(held[:])/total)
	}
	return largest
}
