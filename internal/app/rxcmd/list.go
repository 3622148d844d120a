package rxcmd

import (
	"cmp"
	"context"
	"io"
	"slices"

	"github.com/rlncast/rlncast"
	"github.com/rlncast/rlncast/internal/app/daemon"
	"github.com/rlncast/rlncast/internal/text/format"
	"github.com/rlncast/rlncast/internal/text/term"
	"github.com/rlncast/rlncast/pkg/report"
)

// printOffers prints a line for each transfer on offer, and nothing if there is none.
func (s *settings) printOffers(ctx context.Context, session *daemon.Session, w io.Writer) error {
	opts, err := s.options(session)
	if err != nil {
		return err
	}
	offers, err := rlncast.List(ctx, opts)
	if len(offers) == 0 {
		return err
	}
	hasTrust := len(opts.Trust) > 0
	if s.asJSON {
		return writeOffersJSON(w, offers, hasTrust)
	}
	_, err = io.WriteString(w, offerTable(offers, hasTrust))
	return err
}

// offerTable has a column of signers if there are any, and says which are trusted if there is a trust file.
func offerTable(offers []rlncast.Offer, hasTrust bool) string {
	anySigned := slices.ContainsFunc(offers, func(o rlncast.Offer) bool { return o.Signer != "" })
	head := []string{"NAME", "SIZE", "SENDER", "KEYED", "KIND", "STATE"}
	if hasTrust {
		head = append(head, "TRUSTED")
	}
	if anySigned {
		head = append(head, "SIGNER")
	}

	rows := [][]string{head}
	for _, o := range offers {
		row := offerRow(o)
		if hasTrust {
			row = append(row, unlessLocked(o, yesOrNo(o.Trusted)))
		}
		if anySigned {
			row = append(row, unlessLocked(o, cmp.Or(term.Clean(o.Signer), "unsigned")))
		}
		rows = append(rows, row)
	}
	return format.Table("lrllllll", rows)
}

func unlessLocked(o rlncast.Offer, cell string) string {
	if o.Locked {
		return "?"
	}
	return cell
}

func yesOrNo(b bool) string {
	if b {
		return "yes"
	}
	return "no"
}

func offerRow(o rlncast.Offer) []string {
	sender := o.Sender.Addr().String()
	if o.Locked {
		return []string{"?", "?", sender, "yes", "?", "needs its --key-file"}
	}
	size := o.Size.String()
	if o.Kind == report.Stream {
		size = "?"
	}
	state := "waiting"
	if o.OneWay {
		state = "sending one way"
	} else if o.Running {
		state = "sending"
	}
	return []string{term.Clean(o.Name), size, sender, yesOrNo(o.Keyed), string(o.Kind), state}
}
