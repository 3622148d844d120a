package report

// Timing is the verdict on the delay in milliseconds. It is apart from
// [Predicted.Agrees], which counts transmissions and holds on a busy machine too.
type Timing struct {
	Verdict Verdict `json:"verdict"`
	// Reason is empty if the delay agrees.
	Reason TimingReason `json:"reason,omitempty"`

	// The figures are 0 if there is no verdict.

	// PredictedMilliseconds is the mean that was tested against: that of
	// Comparison.Burst if there is one, and otherwise that of Comparison.Predicted.
	PredictedMilliseconds float64 `json:"predicted_ms"`
	// A measured mean agrees from LowMilliseconds to HighMilliseconds. That is the
	// prediction's 99.9% interval, widened at both ends by the allowance.
	LowMilliseconds  float64 `json:"low_ms"`
	HighMilliseconds float64 `json:"high_ms"`
	// AllowanceMilliseconds is for the sender's batches, timers and announcements.
	AllowanceMilliseconds float64 `json:"allowance_ms"`
	// QueueMilliseconds is measured. It is how much longer packets took on their way,
	// on average, than the first did. A constant delay adds nothing to it.
	QueueMilliseconds float64 `json:"queue_ms"`
}

// Verdict is the outcome of a test against the model.
type Verdict string

// The verdicts.
const (
	Agrees    Verdict = "agrees"
	Disagrees Verdict = "disagrees"
	NoVerdict Verdict = "none"
)

// TimingReason says why the delay in milliseconds disagrees, or has no verdict.
type TimingReason string

// The reasons to disagree.
const (
	Slower TimingReason = "slower than predicted"
	Faster TimingReason = "faster than predicted"
	Queued TimingReason = "packets waited in a queue"
)

// The reasons for no verdict.
const (
	RateChanged TimingReason = "the sender's rate changed"
	RateNotKept TimingReason = "the sender paused, as it does while it finds its rate"
	RateUnknown TimingReason = "the sender announced no rate"
	NotTimed    TimingReason = "no generation had two arrivals to time"
)
