package report

// Comparison sets what a receiver measured beside what the model predicts.
// With no full generation, Measured.Generations is 0 and there is nothing to compare.
type Comparison struct {
	Measured Measured `json:"measured"`
	// Predicted assumes independent loss.
	Predicted Predicted `json:"predicted"`
	// Burst is present when the losses were not independent.
	Burst *Burst `json:"burst,omitempty"`
	// Timing is the verdict on milliseconds. Reports of the first release have none.
	Timing *Timing `json:"timing,omitempty"`
	// Deadlines lists the values of N = K + omega in use, in rising order.
	Deadlines []Deadline `json:"deadlines,omitempty"`
	// Delays is the histogram of the generations that met their deadline, in
	// rising order. The outage is the rest. Negligible bins are left out.
	Delays []Delay `json:"delays,omitempty"`
}

// Interval is a 95% confidence interval.
type Interval struct {
	Low  float64 `json:"low"`
	High float64 `json:"high"`
}

// Measured comes from packets alone, in the first transmissions of full generations.
type Measured struct {
	Generations               uint64   `json:"generations"`
	Outages                   uint64   `json:"outages"`
	Loss                      float64  `json:"loss"`
	LossInterval              Interval `json:"loss_interval"`
	Outage                    float64  `json:"outage"`
	OutageInterval            Interval `json:"outage_interval"`
	MeanTransmissions         float64  `json:"mean_transmissions"`
	MeanTransmissionsInterval Interval `json:"mean_transmissions_interval"`
	// MeanMilliseconds is the time that those transmissions took, by the
	// receiver's clock; 0 if no generation had two arrivals to time.
	MeanMilliseconds         float64  `json:"mean_ms"`
	MeanMillisecondsInterval Interval `json:"mean_ms_interval"`
	// MeanBurst is the mean length of a run of lost packets, in wire order.
	MeanBurst   float64 `json:"mean_burst"`
	SocketDrops uint64  `json:"socket_drops"`
	// Overflowed counts the generations that lost packets inside the receiver.
	// Those packets lengthen the delay but are no part of Loss.
	Overflowed uint64 `json:"overflowed_generations"`
}

// Predicted comes from the model, given the measured loss.
type Predicted struct {
	// Loss is the model's input, not a prediction.
	Loss              float64 `json:"loss"`
	Outage            float64 `json:"outage"`
	MeanTransmissions float64 `json:"mean_transmissions"`
	// MeanMilliseconds is at the rate that the sender announced.
	MeanMilliseconds float64 `json:"mean_ms"`
	MeanBurst        float64 `json:"mean_burst"`
	// Agrees is false if sampling error would put the measured outage or mean
	// transmissions this far off less than once in a thousand transfers.
	Agrees bool `json:"agrees"`
}

// Burst is a Gilbert-Elliott channel fitted to the losses, and what it predicts.
type Burst struct {
	Model     string    `json:"model"` // The channel in netem's words, as netem.ParseLoss reads them.
	P         float64   `json:"p"`
	R         float64   `json:"r"`
	LossBad   float64   `json:"loss_bad"`
	LossGood  float64   `json:"loss_good"`
	Predicted Predicted `json:"predicted"`
}

// Deadline counts the generations that were sent with one deadline.
type Deadline struct {
	N           int    `json:"n"`
	Generations uint64 `json:"generations"`
}

// Delay is the share of all generations that took exactly N transmissions.
type Delay struct {
	N         int     `json:"n"`
	Measured  float64 `json:"measured"`
	Predicted float64 `json:"predicted"`
	Burst     float64 `json:"burst,omitempty"` // The share that Comparison.Burst predicts.
}
