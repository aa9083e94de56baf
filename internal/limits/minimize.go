package limits

// Limits on minimisation.
const (
	Measurements = 2_000_000_000 // measurements of one search
	Optimizers   = 100           // optimizers in one problem file
	Answers      = 50_000_000    // replications times optimizers times (variables + 100)
	Batch        = 1_000_000     // repeats of one point
	MRASValues   = 2_000_000     // first sample size of MRAS times the variables
)
