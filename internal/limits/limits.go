// Package limits states the largest input that dither takes. Input past a limit
// is refused, with the key's name, before memory is taken for it.
// docs/limits.md lists every constant of this package.
package limits

// Limits on study, problem and model files.
const (
	FileBytes = 32 << 20 // size of a TOML file
	FileKeys  = 50_000   // keys in a TOML file
	FileDepth = 32       // tables and lists inside one another, and files that include files
)

// Limits on one expression.
const (
	ExpressionBytes = 100_000 // length of its text
	ExpressionDepth = 1_000   // operations inside one another; a sum of any length is one
)

// Limits on the size of a model or a job.
const (
	States         = 1_000       // states of a plant, and also its inputs and its outputs
	Parameters     = 100_000     // parameters of a controller, or variables of a loss
	AutoParameters = 5_000       // parameters of a controller under the online default tuner, whose memory grows as their square
	AutoChannels   = 64          // inputs and outputs together under that tuner
	Steps          = 10_000_000  // time steps of one run
	Replications   = 100_000_000 // runs of one study
)
