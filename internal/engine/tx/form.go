package tx

import (
	"github.com/rlncast/rlncast/internal/files/pack"
	"github.com/rlncast/rlncast/internal/files/source"
	"github.com/rlncast/rlncast/internal/proto/payload"
	"github.com/rlncast/rlncast/internal/proto/sender"
)

const (
	// minPackedGeneration keeps the records' headers under about 2% of a generation.
	minPackedGeneration = 512
	// maxPackedGenerations leaves the packed form numbers for its headers, and for further rounds.
	maxPackedGenerations = payload.MaxGenerations / 4
)

// This fails to compile if generations could be too small for the packer.
const _ uint = minPackedGeneration - pack.MinGeneration

// packs reports whether a transfer starts in the packed form. One way nobody can say that
// it needs the plain form, and a pinned omega asks for the system that the model describes.
func (c *Config) packs(settings *sender.Config) bool {
	if settings.Upstream != nil && settings.Notary != nil {
		return false // A relay has proofs only of the plain form.
	}
	layout := payload.LayoutOf(settings.Params)
	possible := layout.Bytes() >= minPackedGeneration && layout.Generations(settings.Info.Size) <= maxPackedGenerations
	if c.Compression == pack.Always && !possible {
		c.Log.Warn(c.Labels.Sprintf("{Compress} has no effect with generations this small: raise {K}"))
	}
	return possible && (c.Compression == pack.Always || !settings.OneWay && !settings.Pinned)
}

// startReading gives the settings their source.
func (c *Config) startReading(input *source.Input, settings *sender.Config, wake func()) {
	if c.Signer != nil {
		input.HashGenerations()
	}
	layout := payload.LayoutOf(settings.Params)
	if settings.Parity.Dealt() {
		settings.Source, settings.ParitySource = input.StartWithParity(layout, settings.Parity, wake)
		return
	}
	if !c.packs(settings) {
		settings.Source = input.Start(layout, wake)
		return
	}
	settings.Forms = input.Forms(c.packing(settings), wake)
}

func (c *Config) packing(settings *sender.Config) source.Packing {
	return source.Packing{
		Layout:      payload.LayoutOf(settings.Params),
		Compression: c.Compression,
		Interleave:  settings.Interleave,
		OneRound:    settings.OneWay,
	}
}
