package table

import (
	"slices"
	"strings"
)

// indexRows finds where each row of data starts, and checks its number of cells.
func (t *Table) indexRows(l *layout) error {
	var (
		empty   []position // the empty rows since the last row of data
		skipped position   // the first empty row that could be a lost sample
		stray   *record    // the first misshapen record since the last row of data
	)
	start := t.firstPosition(l)
	t.rows = make([]position, 0, min(strings.Count(t.text[start.offset:], "\n")+1, maxRows))
	for r := range t.dialect.records(t.text, start) {
		switch {
		case r.comment, strings.HasPrefix(r.text, "```"):
		case r.filled() == 0 && !(t.Width() == 1 && r.text == `""`):
			if t.options.EmptyRows == "missing" {
				empty = append(empty, r.position)
			} else if len(empty) == 0 && (len(r.cells) > 1 || t.Width() == 1) {
				empty = append(empty, r.position)
			}
		case len(t.rows) > 0 && l.values[0] == 0 && isSummary(r.cells[0]):
			if stray == nil {
				stray = new(r)
			}
		case t.isLong(l, r), stray != nil && !t.isShort(l, r):
			if stray == nil {
				return t.shapeError(r)
			}
			return t.shapeError(*stray)
		case t.isShort(l, r):
			if stray == nil {
				stray = new(r)
			} else if l.holdsValue(r) && l.holdsValue(t.recordAt(stray.position)) {
				return t.shapeError(*stray)
			}
		default:
			if t.options.EmptyRows == "missing" {
				t.rows = append(t.rows, empty...)
			} else if len(empty) > 0 && len(t.rows) > 0 && skipped.line == 0 {
				skipped = empty[0]
			}
			t.rows, empty = append(t.rows, r.position), empty[:0]
			t.checkQuotes(r)
		}
		if len(t.rows)+len(empty) > maxRows {
			return t.errorf("there are more than the limit of %d rows; cut the log or thin it out", maxRows)
		}
	}
	return t.reportLeftOut(skipped, stray)
}

// firstPosition returns where the data start, which with empty rows as samples
// is at the first of those below the header.
func (t *Table) firstPosition(l *layout) position {
	if t.options.EmptyRows != "missing" || l.start == 0 || t.options.DataLine > 0 {
		return l.sample[l.start].position
	}
	above := l.sample[l.start-1]
	return position{
		offset: above.offset + uint32(len(above.text)) + 1,
		line:   above.line + uint32(strings.Count(above.text, "\n")) + 1,
	}
}

func (t *Table) reportLeftOut(skipped position, footer *record) error {
	switch {
	case len(t.rows) == 0 && footer != nil:
		return t.shapeError(*footer)
	case len(t.rows) == 0:
		return t.noDataError()
	case footer != nil:
		t.warnf("left out line %d, %s, and any below it: it is not a whole row of data", footer.line, excerpt(footer.text))
	}
	if skipped.line > 0 && t.options.EmptyRows == "" {
		t.warnf("skipped empty rows, the first on line %d; if they stand for lost samples, give %s",
			skipped.line, t.options.spell("empty-rows", "missing"))
	}
	return nil
}

// isShort reports whether a record lacks a cell of a value column. Which cell was
// left out cannot be known, except in a workbook.
func (t *Table) isShort(l *layout, r record) bool {
	return !t.workbook && len(r.cells) <= l.values[len(l.values)-1] && r.filled() > 0
}

// isLong reports whether a record has cells past the last column, other than the
// rest of a closing note that holds the separator.
func (t *Table) isLong(l *layout, r record) bool {
	if t.workbook || r.filled() <= t.Width() {
		return false
	}
	last := t.Width() - 1
	endsInNote := last > l.values[len(l.values)-1] && t.kindOf(r.cells[last]) == textCell
	remark := strings.HasPrefix(r.cells[last+1], "#") && t.dialect.aligned()
	return !endsInNote && !remark
}

// isSummary reports whether a cell labels a row of totals below the data.
func isSummary(cell string) bool {
	return startsWithLetter(cell) &&
		slices.Contains([]string{"total", "totals", "sum", "mean", "average", "min", "max"}, strings.TrimRight(strings.ToLower(cell), ":"))
}

func (l *layout) holdsValue(r record) bool { return isNumber(r.cell(l.values[0])) }

func (t *Table) recordAt(at position) record {
	cells, _ := t.dialect.split(nil, t.text[at.offset:])
	return record{position: at, cells: cells}
}

func (t *Table) shapeError(r record) error {
	cells := len(t.recordAt(r.position).cells)
	if cells == t.Width() {
		return t.errorf("line %d, %s, is not a row of data; start it with # to leave it out", r.line, excerpt(r.text))
	}
	advice := "give it an empty cell for each missing value, or start it with # to leave it out"
	switch {
	case cells > t.Width():
		advice = "put quotes around a cell that holds the separator, or start the line with # to leave it out"
	case t.dialect.aligned():
		advice = "write NaN for each missing value, or start it with # to leave it out"
	}
	return t.errorf("line %d, %s, has %d cells where the table has %d (separator: %s); %s",
		r.line, excerpt(r.text), cells, t.Width(), t.dialect.name, advice)
}

// checkQuotes warns of two stray quotes that have made one cell of several rows.
func (t *Table) checkQuotes(r record) {
	const mostWarnings = 10
	if !strings.Contains(r.text, "\n") || len(t.warnings) >= mostWarnings {
		return
	}
	for _, cell := range r.cells {
		if strings.Contains(cell, string(t.dialect.separator)) && strings.Count(r.text, string(t.dialect.separator)) >= 2*(t.Width()-1) {
			t.warnf("a cell in quotes runs on from line %d into the next; if those are separate rows, remove the quotes", r.line)
			return
		}
	}
}
