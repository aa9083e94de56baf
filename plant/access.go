package plant

import "fmt"

// Access is what a plant allows. Each level includes those below it.
type Access int

// The levels of access, from least to most.
const (
	AccessForward Access = iota + 1 // a [Plant] can only go on
	AccessRewind                    // a [Rewinder] can repeat a step under the same noise
	AccessComplex                   // a [Complex] plant can take the complex step
)

// String returns "forward", "rewind" or "complex".
func (a Access) String() string {
	switch a {
	case AccessForward:
		return "forward"
	case AccessRewind:
		return "rewind"
	case AccessComplex:
		return "complex"
	}
	return fmt.Sprintf("Access(%d)", int(a))
}

// AccessOf returns the most that p allows.
func AccessOf(p Plant) Access {
	switch p.(type) {
	case Complex:
		return AccessComplex
	case Rewinder:
		return AccessRewind
	}
	return AccessForward
}

// Restrict returns a view of p that allows no more than access, so that a
// simulation can stand in for a rig.
func Restrict(p Plant, access Access) Plant {
	if access >= AccessOf(p) {
		return p
	}
	scorer, scores := p.(Scorer)
	rewinder, rewinds := p.(Rewinder)
	rewinds = rewinds && access == AccessRewind
	brancher, branches := p.(Brancher)
	switch {
	case rewinds && branches && scores:
		return struct {
			Brancher
			Scorer
		}{brancher, scorer}
	case rewinds && branches:
		return struct{ Brancher }{brancher}
	case rewinds && scores:
		return struct {
			Rewinder
			Scorer
		}{rewinder, scorer}
	case rewinds:
		return struct{ Rewinder }{rewinder}
	case scores:
		return struct {
			Plant
			Scorer
		}{p, scorer}
	}
	return struct{ Plant }{p}
}
