package rlncast

import (
	"github.com/rlncast/rlncast/internal/files/pack"
	"github.com/rlncast/rlncast/internal/sys/failure"
)

// Compression says when a sender compresses with zstd. Data that does not shrink is always sent as it is.
type Compression string

// The values of SendOptions.Compress.
const (
	// CompressAuto compresses where that makes the transfer faster. It is the
	// default. With OneWay or Omega, it sends every byte as it is, zeros included.
	CompressAuto Compression = "auto"
	// CompressOn compresses however fast the link is, also with OneWay or Omega.
	// One way, receivers of a release without compression refuse the transfer.
	CompressOn Compression = "on"
	// CompressOff never compresses. Zeros, and what receivers hold already, are left out as with CompressAuto.
	CompressOff Compression = "off"
)

// compression returns the choice as the engine takes it.
func (o SendOptions) compression() (pack.Compression, error) {
	switch o.Compress {
	case "", CompressAuto:
		return pack.WhenFaster, nil
	case CompressOn:
		return pack.Always, nil
	case CompressOff:
		return pack.Never, nil
	}
	return 0, failure.Option(o.Labels, "{Compress} must be auto, on or off, not %q", string(o.Compress))
}
