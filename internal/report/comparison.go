package report

// Comparison sets what a receiver measured beside what the model predicts.
type Comparison struct {
	Measured  Measured  `json:"measured"`
	Predicted Predicted `json:"predicted"`
}

// Measured comes from packets alone, in the first transmissions of full generations.
type Measured struct {
	Generations       uint64  `json:"generations"`
	Loss              float64 `json:"loss"`
	Outage            float64 `json:"outage"`
	MeanTransmissions float64 `json:"mean_transmissions"`
	SocketDrops       uint64  `json:"socket_drops"`
}

// Predicted comes from the model, given the measured loss.
type Predicted struct {
	Outage            float64 `json:"outage"`
	MeanTransmissions float64 `json:"mean_transmissions"`
}
