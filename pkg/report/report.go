// Package report defines what a sender and a receiver say of a transfer. The
// library returns these types, and the daemons write them as lines of JSON.
package report

import "time"

// Version is the version of both reports. Keys may be added within a version;
// none is removed or changes its meaning.
const Version = 1

// Transfer is what both reports say of the transfer itself.
type Transfer struct {
	Version    int       `json:"version"`
	Role       string    `json:"role"`    // It is "sender" or "receiver".
	Program    string    `json:"program"` // The version of rlncast that wrote the report.
	ID         string    `json:"transfer"`
	Name       string    `json:"name"`
	Kind       Kind      `json:"kind"`
	Bytes      uint64    `json:"bytes"`
	LeftOut    uint32    `json:"left_out,omitempty"` // The links and special files that were not sent.
	Saved      Saved     `json:"saved,omitzero"`
	Digest     string    `json:"blake3,omitempty"`
	K          int       `json:"k"`
	Field      int       `json:"field"`
	Code       string    `json:"code"`
	Interleave int       `json:"interleave"`
	PacketSize int       `json:"packet_size"`
	OneWay     bool      `json:"one_way"`
	Encrypted  bool      `json:"encrypted"`
	Signer     string    `json:"signer,omitempty"` // The fingerprint of the signing key. A receiver gives only one that it trusts.
	Started    time.Time `json:"started"`
	Seconds    float64   `json:"seconds"`
	CPUSeconds float64   `json:"cpu_seconds"` // What the whole process used meanwhile.
	Complete   bool      `json:"complete"`
	Error      string    `json:"error,omitempty"`
}

// Saved counts the bytes of a payload that did not have to cross the network, by the reason.
type Saved struct {
	Zeros       uint64 `json:"zeros"`       // They were holes or runs of zeros.
	Compression uint64 `json:"compression"` // Compression took them out.
	Held        uint64 `json:"held"`        // They were there already, in an older version or from an earlier run.
}

// Plus returns the sum of two counts.
func (s Saved) Plus(other Saved) Saved {
	return Saved{Zeros: s.Zeros + other.Zeros, Compression: s.Compression + other.Compression, Held: s.Held + other.Held}
}

// Total returns the bytes that were saved for any reason.
func (s Saved) Total() uint64 { return s.Zeros + s.Compression + s.Held }

// Kind says what sort of payload a transfer carries.
type Kind string

// The kinds of payload.
const (
	File   Kind = "file"   // one file or block device
	Tree   Kind = "tree"   // a folder, or several files
	Stream Kind = "stream" // bytes whose length is known only at their end
)

// State is how far a receiver has come with a transfer.
type State string

// The states of a receiver.
const (
	Waiting   State = "waiting"   // It is ready, and no data has come yet.
	Preparing State = "preparing" // It is looking at what its destination holds.
	Receiving State = "receiving" // It is taking in data.
	Behind    State = "behind"    // It is slower than the group, and is served separately.
	Verifying State = "verifying" // It has all the data, and is checking and syncing it.
	Verified  State = "verified"  // It has a checked copy.
	Failed    State = "failed"    // It has given up, or the sender has given up on it.
	Silent    State = "silent"    // It has stopped answering.
)

// Receiver is one line of a receiver's report file.
type Receiver struct {
	Transfer
	Receiver  string `json:"receiver"`
	Sender    string `json:"sender"`
	Path      string `json:"path,omitempty"`
	Unchanged bool   `json:"unchanged"`
	// Missing counts the generations that were never decoded.
	Missing uint64 `json:"missing_generations"`
	// Mended counts the generations of a one-way transfer that missed their deadline, and
	// were completed from parity, from later passes or from earlier runs.
	Mended  uint64  `json:"mended_generations,omitempty"`
	Packets Packets `json:"packets"`
	// Forged counts the generations that were dropped because they differed from what was signed.
	Forged uint64 `json:"forged_generations,omitempty"`
	// Direct says that the transfer ended by unicast, which this receiver had asked for.
	Direct bool `json:"direct,omitempty"`
	// Relayed has the receivers that a relay has passed the transfer on to.
	Relayed []Peer `json:"relayed,omitempty"`
	Comparison
}

// Packets counts what reached a receiver.
type Packets struct {
	Received   uint64 `json:"received"`         // The transfer's data packets.
	Innovative uint64 `json:"innovative"`       // Those that raised a generation's rank.
	Parity     uint64 `json:"parity,omitempty"` // The packets of parity generations, which Received leaves out.
	Duplicate  uint64 `json:"duplicate"`
	Overrun    uint64 `json:"overrun"` // Those discarded because the destination was behind.
	Damaged    uint64 `json:"damaged"` // Damaged packets of any transfer, while this one ran.
	Foreign    uint64 `json:"foreign"` // Other traffic, while this transfer ran.
}

// Sender is a sender's report.
type Sender struct {
	Transfer
	Seed        uint64    `json:"seed,string"`
	Generations uint64    `json:"generations"`
	Omega       int       `json:"omega"` // The last omega that was used.
	Passes      int       `json:"passes"`
	Promise     Promise   `json:"promise,omitzero"` // It is zero unless the transfer is one-way.
	Sent        Sent      `json:"sent"`
	Expected    int       `json:"expected_receivers"`
	Receivers   []Peer    `json:"receivers"`
	Declined    []Decline `json:"declined,omitempty"`
	Group       *Group    `json:"group,omitempty"`
	// Predicted is nil unless the transfer had feedback, sent data and is complete.
	Predicted *Forecast `json:"predicted,omitempty"`
}

// Decline is a receiver that heard a transfer and did not take it.
type Decline struct {
	Name    string `json:"name"`
	Address string `json:"address"`
	Reason  string `json:"reason"`
}

// Sent counts a sender's traffic. Bytes include Ethernet, IP and UDP headers.
type Sent struct {
	First         uint64 `json:"first_packets"`            // The packets before their generation's deadline.
	Repair        uint64 `json:"repair_packets"`           // The packets sent on request or in later passes.
	Parity        uint64 `json:"parity_packets,omitempty"` // The packets of parity generations, in any pass.
	Control       uint64 `json:"control_packets"`
	Bytes         uint64 `json:"bytes"`
	FeedbackBytes uint64 `json:"feedback_bytes"`
}

// Peer is one receiver as the sender knows it.
type Peer struct {
	Name              string  `json:"name"`
	Address           string  `json:"address"`
	State             State   `json:"state"`
	Verified          bool    `json:"verified"`
	Error             string  `json:"error,omitempty"`
	Progress          float64 `json:"progress"` // It runs from 0 to 1, and is 0 for an unfinished stream.
	Generations       uint64  `json:"generations"`
	Loss              float64 `json:"loss"`
	Outage            float64 `json:"outage"`
	MeanTransmissions float64 `json:"mean_transmissions"`
	SocketDrops       uint64  `json:"socket_drops"`
	// Direct says that the receiver is sent unicast, having asked for it.
	Direct bool `json:"direct,omitempty"`
	// Relay is the name of the relay that serves the receiver, if one does.
	Relay string `json:"relay,omitempty"`
}

// Group is the measured delay of the whole group: for each generation, that
// of the receiver that took longest.
type Group struct {
	Generations       uint64  `json:"generations"`
	Outage            float64 `json:"outage"`
	MeanTransmissions float64 `json:"mean_transmissions"`
	// Variance is the sample variance of the transmissions.
	Variance float64 `json:"transmissions_variance"`
}
