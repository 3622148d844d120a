package report

// Promise is what a one-way sender has planned for. Its figures come from the model, and are for one pass.
type Promise struct {
	// Loss is the mean of the loss that was planned for.
	Loss float64 `json:"loss"`
	// Failure bounds the chance that a receiver misses any of the payload at that loss.
	Failure float64 `json:"failure"`
	// Parity is the share of parity that is sent, from 0 to 1.
	Parity float64 `json:"parity"`
	// Window is how many generations share their parity, if that is not all of them.
	Window int `json:"window_generations,omitempty"`
	// CleanOutage is the longest outage of the link, in seconds, that is outlasted if nothing
	// else is lost. LossyOutage is the same on top of the loss.
	CleanOutage float64 `json:"outlasts_clean_seconds"`
	LossyOutage float64 `json:"outlasts_seconds"`
}
