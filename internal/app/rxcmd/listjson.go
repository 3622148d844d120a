package rxcmd

import (
	"io"

	"github.com/rlncast/rlncast"
	"github.com/rlncast/rlncast/internal/app/daemon"
	"github.com/rlncast/rlncast/pkg/report"
)

// offerJSON is a line of --list --json. Keys that a report also has mean the same there.
type offerJSON struct {
	Version   int         `json:"version"`
	Name      string      `json:"name"`
	Kind      report.Kind `json:"kind"`
	Bytes     uint64      `json:"bytes"`
	Sender    string      `json:"sender"`
	Encrypted bool        `json:"encrypted"`
	Locked    bool        `json:"locked"`
	OneWay    bool        `json:"one_way"`
	Running   bool        `json:"running"`
	Signer    string      `json:"signer"`
	Trusted   *bool       `json:"trusted,omitempty"` // It is nil without --trust.
}

func writeOffersJSON(w io.Writer, offers []rlncast.Offer, hasTrust bool) error {
	for _, o := range offers {
		line := offerJSON{
			Version:   report.Version,
			Name:      o.Name,
			Kind:      o.Kind,
			Bytes:     uint64(o.Size),
			Sender:    o.Sender.String(),
			Encrypted: o.Keyed,
			Locked:    o.Locked,
			OneWay:    o.OneWay,
			Running:   o.Running,
			Signer:    o.Signer,
		}
		if hasTrust {
			line.Trusted = &o.Trusted
		}
		if err := daemon.WriteJSON(w, line); err != nil {
			return err
		}
	}
	return nil
}
