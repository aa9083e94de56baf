package adaptive

import "math"

// A watch tells when the plant has changed, by a cumulative sum (Page, Continuous
// inspection schemes, 1954). A step counts only as far as it surprises both the
// law and the model: a poor law or a jump of the target surprises just the law, and
// a nonlinear plant often just the model.
type watch struct {
	sum   float64
	since int // the step at which the sum left zero
}

// changed takes in the latest step, on which the law missed as given.
func (w *watch) changed(r *record, m *model, span *span, miss, typical []float64) bool {
	// In variances. No one step can raise the alarm, so an outlier does not.
	const largest, alarm = 22, 45
	allowance := 2.5 + math.Log(float64(len(miss))) // the largest of several runs higher
	const slight = 1e-3                             // a miss of this share of the targets' range is never news
	surprise := 0.0
	for o, size := range typical {
		surprise = max(surprise, square(miss[o]/max(size, slight*span.radius(o))))
	}
	if w.sum == 0 {
		if surprise < allowance {
			return false
		}
		w.since = r.now - 1
	}
	w.sum = max(0, w.sum+min(surprise, m.surprise(r), largest)-allowance)
	if w.sum < alarm {
		return false
	}
	w.sum = 0
	return true
}
