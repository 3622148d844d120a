package rx

import (
	"log/slog"

	"github.com/rlncast/rlncast/internal/files/record"
	"github.com/rlncast/rlncast/internal/proto/payload"
	"github.com/rlncast/rlncast/internal/text/term"
	"github.com/rlncast/rlncast/pkg/wire"
)

// recorders makes the recorder of each transfer. It is nil if nothing is recorded.
type recorders func(wire.TransferID, *wire.Announce) payload.Recorder

func openRecorders(cfg Config) (recorders, error) {
	if cfg.Record == "" {
		return nil, nil
	}
	folder, err := record.OpenFolder(cfg.Record)
	if err != nil {
		return nil, cfg.Labels.Errorf("cannot write to the folder of {Record}: %w", err)
	}
	return func(id wire.TransferID, a *wire.Announce) payload.Recorder {
		return folder.NewRecorder(record.Transfer{ID: id.String(), Name: a.Name})
	}, nil
}

// closeRecord finishes a transfer's record, if it has one. A fault in it does not fail the transfer.
func (r *results) closeRecord(recorder payload.Recorder, name string) {
	own, _ := recorder.(*record.Recorder)
	if own == nil {
		return
	}
	if err := own.Close(); err != nil {
		r.cfg.Log.Warn("the record is not whole", slog.String("name", term.Clean(name)), slog.Any("error", err))
	}
}
