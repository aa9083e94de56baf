package limits

// Limits on tuning over whole episodes.
const (
	EpisodeValues = 5_000_000 // steps times inputs and outputs, in one episode or in all logs to identify from
	ScoreRuns     = 100_000   // fresh episodes that score a tuned controller
)
