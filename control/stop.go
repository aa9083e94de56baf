package control

// Stop ends the run with the step under way. Call it after that step's last
// measurement.
func (t *Trial) Stop() { t.done = true }
