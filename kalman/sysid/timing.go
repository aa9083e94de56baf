package sysid

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/dither-control/dither/kalman"
	"github.com/dither-control/dither/kalman/internal/lagged"
)

// tap is an input as it was some rows ago.
type tap struct{ input, delay int }

// timing says when the inputs act. A model is fitted to its taps, and gains the
// states that delay the inputs only when it is exported.
type timing struct {
	taps        []tap
	feedthrough bool
	// skip is the number of rows left out at the head of each log, because the
	// inputs that drove them are not known. Where none are left out, each input is
	// taken to have held its first value.
	skip int
	// rested says that each log begins at rest, so its first state follows from its first inputs.
	rested bool
}

// delayed returns the timing with one tap for each input.
func delayed(delays []int) timing {
	var t timing
	for input, delay := range delays {
		t.taps = append(t.taps, tap{input, delay})
	}
	return t
}

// apply returns the logs with the taps as inputs, followed by a constant 1 if asked.
func (t timing) apply(logs []kalman.Data, constant bool) []kalman.Data {
	cols := len(t.taps)
	if constant {
		cols++
	}
	tapped := slices.Clone(logs)
	for i := 0; i < len(logs) && cols > 0; i++ {
		rows, _, _ := logs[i].Dims()
		inputs := mat.NewDense(rows, cols, nil)
		for row := range rows {
			u := inputs.RawRowView(row)
			u[cols-1] = 1
			for j, tap := range t.taps {
				u[j] = logs[i].Inputs.At(max(row-tap.delay, 0), tap.input)
			}
		}
		tapped[i].Inputs = inputs
		tapped[i] = tapped[i].Slice(t.skip, rows)
	}
	return tapped
}

// delayStates returns how many states the taps need in all, and for each input.
func (t timing) delayStates(inputs int) (total int, each []int) {
	each = make([]int, inputs)
	for _, tap := range t.taps {
		each[tap.input] = max(each[tap.input], tap.delay)
	}
	for _, delay := range each {
		total += delay
	}
	return total, each
}

// deadTime returns each input's least delay.
func (t timing) deadTime(inputs int) []int {
	_, least := t.delayStates(inputs)
	for _, tap := range t.taps {
		least[tap.input] = min(least[tap.input], tap.delay)
	}
	return least
}

// timings returns those worth trying: none, feedthrough, and the dead time that
// ARX models suggest.
func (s *search) timings() []*timing {
	timings := s.withDelays(nil, make([]int, s.inputs))
	if s.inputs == 0 {
		return timings
	}
	logs := newComponents(s.logs).logs
	s.links = findLinks(logs)
	allowed := !s.links.reactive && !s.NoFeedthrough
	// The tests spend a log's first rows as the past, and a step test's only step may lie there.
	if allowed && (s.links.instant || s.stepTest && findLinks(withPast(logs, longestPast)).instant) {
		timings = append(timings, &timing{taps: timings[0].taps, feedthrough: true})
	}
	if s.links.mirrored && s.NoFeedthrough {
		s.links.control() // nothing else is left to explain it
	}
	return s.withDelays(timings, arxDelays(logs))
}

// withDelays adds a timing with a delay for each input, unless it is there.
func (s *search) withDelays(timings []*timing, delays []int) []*timing {
	t := delayed(delays)
	if slices.ContainsFunc(timings, func(old *timing) bool { return slices.Equal(old.taps, t.taps) }) {
		return timings
	}
	if !s.stepTest && len(delays) > 0 { // a step test needs its first rows, and begins at rest
		t.skip = slices.Max(delays)
	}
	return append(timings, &t)
}

// longestDelay is the most dead time looked for, in rows.
func longestDelay(logs []kalman.Data) int {
	_, m, _ := logs[0].Dims()
	longest := 200 / m
	for _, d := range logs {
		rows, _, _ := d.Dims()
		longest = min(longest, rows/5)
	}
	return longest
}

// arxLags is the number of lags of each signal in the ARX models that test timings.
func arxLags(logs []kalman.Data) int {
	_, m, p := logs[0].Dims()
	return max(1, min(8, 60/(m+p), watchedRows(logs)/(15*(m+p))))
}

// misfit returns −2·log-likelihood, but for a constant, of a regression within a window.
func misfit(mo *lagged.Moments, y, x []int) (sum float64) {
	_, residual := mo.Regress(y, x)
	for i := range y {
		sum += float64(mo.Count) * math.Log(max(residual.At(i, i), 0)+1e-10)
	}
	return sum
}

// arxDelays slides each input's lags in an ARX model back in time, and returns
// the longest delays that fit about as well as the best.
func arxDelays(logs []kalman.Data) []int {
	_, m, p := logs[0].Dims()
	lags, longest := arxLags(logs), min(longestDelay(logs), 600/(m+p))
	now := longest + lags
	mo := lagged.New(logs, now+1)
	delays := make([]int, m)
	if mo.Count < 4*lags*(m+p) {
		return delays
	}
	margin := float64(p) * 2 * math.Log(float64(mo.Count))
	for turn := range min(2*m, m*m) {
		input, misfits := turn%m, make([]float64, longest+1)
		for delay := range misfits {
			delays[input] = delay
			x := mo.Y(now-lags, now)
			for j, d := range delays {
				x = append(x, mo.Index(now-d-lags, now-d, j, j+1)...)
			}
			misfits[delay] = misfit(mo, mo.Y(now, now+1), x)
		}
		best := slices.Min(misfits)
		delay := slices.Index(misfits, best)
		for delay < longest && misfits[delay+1] < best+margin {
			delay++
		}
		if delay == longest { // the input has no effect that could be timed
			delay = 0
		}
		delays[input] = delay
	}
	return delays
}
