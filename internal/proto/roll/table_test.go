package roll

import (
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/rlncast/rlncast/internal/text/term"
	"github.com/rlncast/rlncast/pkg/report"
	"github.com/rlncast/rlncast/pkg/wire"
)

// session returns the table of a session that follows another, and tells of receivers named "pc" in the given states.
func session(earlier *Table, rowStates ...wire.RowState) *Table {
	roll := wire.Roll{Serial: 1}
	for i, state := range rowStates {
		roll.Rows = append(roll.Rows, wire.Row{Index: uint32(i), New: true, Name: "pc", State: state})
	}
	table := &Table{}
	table.Succeed(earlier)
	table.Take(&roll, unlimited)
	return table
}

func statesOf(table *Table) (all []report.State) {
	for p := range table.Peers {
		all = append(all, p.State)
	}
	return all
}

func TestOnlyTheNextRollIsTaken(t *testing.T) {
	table := session(nil, wire.RowReceiving)
	for _, serial := range []uint64{0, 1, 3} {
		table.Take(&wire.Roll{Serial: serial, Rows: []wire.Row{{State: wire.RowVerified}}}, unlimited)
		if table.Serial() != 1 || statesOf(table)[0] != report.Receiving {
			t.Errorf("roll %d was taken after roll 1", serial)
		}
	}
	table.Take(&wire.Roll{Serial: 2, Rows: []wire.Row{{State: wire.RowVerified}}}, unlimited)
	if table.Serial() != 2 || statesOf(table)[0] != report.Verified {
		t.Error("roll 2 was not taken")
	}
}

func TestAMachineCountsOnceAcrossSessions(t *testing.T) {
	type rows = []wire.RowState
	type want = []report.State
	cases := map[string]struct {
		before rows
		after  rows
		want   want
	}{
		"it comes back":         {rows{wire.RowReceiving}, rows{wire.RowVerified}, want{report.Verified}},
		"it does not come back": {rows{wire.RowReceiving}, nil, want{report.Silent}},
		"it had failed":         {rows{wire.RowFailed}, nil, want{report.Failed}},
		"its copy stands":       {rows{wire.RowVerified}, rows{wire.RowPreparing}, want{report.Verified}},
		"its row was withdrawn": {rows{wire.RowGone}, nil, nil},
		"only its twin had ended": {
			rows{wire.RowVerified, wire.RowReceiving}, rows{wire.RowBehind}, want{report.Behind, report.Verified},
		},
	}
	for name, c := range cases {
		if got := statesOf(session(session(nil, c.before...), c.after...)); !slices.Equal(got, c.want) {
			t.Errorf("%s: got %v, want %v", name, got, c.want)
		}
	}
}

func TestSucceedCanBeUndone(t *testing.T) {
	second := session(session(nil, wire.RowVerified))
	third := session(second)
	third.Succeed(nil)
	if len(statesOf(second)) != 1 || len(statesOf(third)) != 0 {
		t.Errorf("the sessions have %v and %v", statesOf(second), statesOf(third))
	}
}

// A sender remembers every session, and anyone may be able to start one.
func TestManySessionsDoNotMultiplyTheRows(t *testing.T) {
	const rows = 1000
	all := []*Table{session(nil, slices.Repeat([]wire.RowState{wire.RowVerified}, rows)...)}
	for range 50 {
		all = append(all, session(all[len(all)-1]))
	}
	held := 0
	for _, table := range all {
		held += len(table.rows) + len(table.earlier)
	}
	if listed := len(statesOf(all[len(all)-1])); listed != rows || held > 3*rows {
		t.Errorf("%d rows are listed, and %d are held", listed, held)
	}
}

var forgedRow = rapid.Custom(func(t *rapid.T) wire.Row {
	return wire.Row{
		Index: rapid.OneOf(rapid.Uint32Max(8), rapid.Uint32()).Draw(t, "index"),
		State: wire.RowState(rapid.Uint8Max(uint8(wire.RowGone)).Draw(t, "state")),
		New:   rapid.Bool().Draw(t, "new"),
		Name:  rapid.String().Draw(t, "name"),
		Relay: rapid.String().Draw(t, "relay"),
		Error: string(rapid.SliceOf(rapid.Byte()).Draw(t, "error")),
	}
})

func TestForgedRollsStayWithinTheirRoom(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		room := rapid.IntRange(0, 6).Draw(t, "room")
		table := &Table{}
		added := 0
		for range rapid.IntRange(1, 20).Draw(t, "rolls") {
			if rapid.IntRange(0, 5).Draw(t, "restart") == 0 {
				table = session(table)
			}
			roll := wire.Roll{
				Serial: table.Serial() + rapid.Uint64Max(2).Draw(t, "step"),
				Rows:   rapid.SliceOfN(forgedRow, 0, 12).Draw(t, "rows"),
			}
			added += table.Take(&roll, room-added)
		}

		rows := slices.Collect(table.Peers)
		if added > room || len(rows) > added {
			t.Fatalf("%d rows are listed and %d were added, with room for %d", len(rows), added, room)
		}
		for _, p := range rows {
			text := p.Name + p.Relay + p.Error
			if !slices.Contains(states, p.State) || term.Clean(text) != text {
				t.Fatalf("the row %#v is not fit to print", p)
			}
		}
	})
}
