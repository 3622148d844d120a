package report

// Forecast is what the model predicts of a whole transfer with feedback. Its inputs are the
// sender's settings, the payload's size and the receivers' loss, which it takes to be
// independent. It never uses the measured time or bytes.
type Forecast struct {
	// Bytes predicts [Sent].Bytes.
	Bytes Estimate `json:"bytes"`
	// Seconds predicts [Transfer].Seconds. It is zero for a stream, and if no rate was given.
	Seconds Estimate `json:"seconds,omitzero"`

	// PayloadBytes is what had to cross the network: the payload, less what was [Saved].
	PayloadBytes uint64 `json:"payload_bytes"`
	// Rate is the rate that was given, in bits a second.
	Rate uint64 `json:"rate,omitempty"`
	// LossMeasured says that each receiver's measured loss was the input. It is false if the
	// transfer was too short to measure any, and then the loss is that which the sender assumed.
	LossMeasured bool `json:"loss_measured"`
	// WorstLoss is the highest of the losses that went in.
	WorstLoss float64 `json:"worst_loss"`
}

// Estimate is a predicted mean, and a range that should hold about 95% of transfers.
type Estimate struct {
	Mean float64 `json:"mean"`
	Low  float64 `json:"low"`
	High float64 `json:"high"`
}
