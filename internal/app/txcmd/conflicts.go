package txcmd

import (
	"cmp"
	"slices"

	"github.com/rlncast/rlncast/internal/app/cli"
	"github.com/rlncast/rlncast/internal/app/daemon"
	"github.com/rlncast/rlncast/internal/sys/defaults"
	"github.com/rlncast/rlncast/pkg/codec"
	"github.com/rlncast/rlncast/pkg/gf"
)

// reconcile refuses flags that conflict, unless one of them can give way.
func (s *settings) reconcile(call *cli.Call) error {
	if err := s.reconcileWatch(call); err != nil {
		return err
	}
	if err := s.reconcilePaths(call); err != nil {
		return err
	}
	s.reconcileCode(call)
	return s.reconcileFeedback(call)
}

func (s *settings) reconcilePaths(call *cli.Call) error {
	paths := call.Args
	switch {
	case s.watch.dir != "":
	case len(paths) == 0:
		return cli.Usagef("nothing to send; name a file or folder, or - for standard input; see rlnc-tx --help")
	case len(paths) > 1 && slices.Contains(paths, daemon.StandardStream):
		return cli.Usagef("standard input cannot be sent with other paths; give - alone")
	case len(paths) > 1 && call.IsSet("name") && !call.Overrule("name", cli.Arguments):
		return cli.Usagef("--name renames one path, and there are %d paths; leave it out", len(paths))
	case paths[0] == daemon.StandardStream && s.send.Passes != 1:
		call.Overrule("passes", cli.Arguments) // A pipe cannot be read twice.
	}
	return nil
}

// reconcileCode sees to the limits of Reed-Solomon. The library refuses what still exceeds them.
func (s *settings) reconcileCode(call *cli.Call) {
	o := &s.send
	packets := codec.Params{Code: codec.ReedSolomon}.Distinct()
	if o.Code == codec.ReedSolomon && o.Field != gf.GF256 {
		call.Overrule("code", "field")
	}
	if o.Code == codec.ReedSolomon && o.K >= packets {
		call.Overrule("code", "k")
	}
	// K and omega together may be too many packets. Any of the three flags may give way.
	for _, pair := range [][2]string{{"k", "omega"}, {"code", "omega"}, {"code", "k"}} {
		if o.Code == codec.ReedSolomon && cmp.Or(o.K, defaults.ReedSolomonK)+s.omega > packets {
			call.Overrule(pair[0], pair[1])
		}
	}
}

func (s *settings) reconcileFeedback(call *cli.Call) error {
	o := &s.send
	if o.OneWay && o.Receivers > 0 && !call.Overrule("one-way", "receivers") {
		return cli.Usagef("--receivers needs feedback, and --one-way hears none; leave one out")
	}
	if o.OneWay && len(o.Unicast) > 0 && !call.Overrule("one-way", "unicast") {
		return cli.Usagef("--unicast lets receivers ask, and --one-way hears none; leave one out")
	}
	for _, flag := range []string{"passes", "outage", "confidence", "parity"} {
		// Both --receivers and --one-way=false ask for feedback.
		for _, rival := range []string{"receivers", "one-way"} {
			if !o.OneWay && call.Outranks(rival, flag) {
				call.Overrule(rival, flag)
			}
		}
		asksForNothing := flag == "parity" && s.parity == 0
		if !o.OneWay && call.IsSet(flag) && !asksForNothing {
			return cli.Usagef("--%s needs --one-way; with feedback, repair goes on until every receiver is done", flag)
		}
	}
	return nil
}
