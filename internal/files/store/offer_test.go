package store

import (
	"bytes"
	"slices"
	"testing"

	"lukechampine.com/blake3"

	"github.com/rlncast/rlncast/internal/files/source"
	"github.com/rlncast/rlncast/internal/proto/payload"
	"github.com/rlncast/rlncast/internal/sys/must"
	"github.com/rlncast/rlncast/pkg/codec"
	"github.com/rlncast/rlncast/pkg/gf"
)

// offer is a whole transfer as a sender would make it.
type offer struct {
	Request
	gens [][]byte // These are the decoded generations, with their padding.
	end  payload.End
}

func requestFor(info payload.Info, l payload.Layout) Request {
	params := codec.Params{Code: codec.Systematic, Field: gf.GF256, K: l.K, PacketSize: l.PacketSize}
	return Request{Info: info, Layout: l, Params: params}
}

// offerBytes cuts b into generations, whatever info says of it.
func offerBytes(info payload.Info, l payload.Layout, b []byte) offer {
	o := offer{Request: requestFor(info, l)}
	for gen := range slices.Chunk(b, l.Bytes()) {
		padding := make([]byte, (l.PacketSize-len(gen)%l.PacketSize)%l.PacketSize)
		o.gens = append(o.gens, slices.Concat(gen, padding))
	}
	o.end = payload.End{
		Size:        uint64(len(b)),
		Generations: uint32(len(o.gens)),
		Digest:      blake3.Sum256(b),
	}
	return o
}

func offerFile(name string, l payload.Layout, b []byte) offer {
	info := payload.Info{
		Kind:    payload.File,
		Name:    name,
		Size:    uint64(len(b)),
		Entries: 1,
		Mode:    0o640,
		ModTime: moment,
	}
	return offerBytes(info, l, b)
}

func offerStream(t testing.TB, l payload.Layout, b []byte) offer {
	return offerInput(t, l, must.Get(source.OpenReader(bytes.NewReader(b), source.Options{Name: "stdin"})))
}

func offerPaths(t testing.TB, l payload.Layout, paths ...string) offer {
	return offerInput(t, l, must.Get(source.Open(paths, source.Options{})))
}

// offerInput reads all of an input as a sender would, and closes it.
func offerInput(t testing.TB, l payload.Layout, in *source.Input) offer {
	defer in.Close()
	o := offer{Request: requestFor(in.Info(), l)}
	woken := make(alarm, 1)
	src := in.Start(l, woken.ring)
	woken.await(t, func() (done bool) {
		must.Do(src.Err())
		for g := uint32(len(o.gens)); ; g++ {
			b := src.Get(g)
			if b == nil {
				o.end, done = src.End()
				return done && g == o.end.Generations
			}
			o.gens = append(o.gens, bytes.Clone(b))
			src.Done(g)
			src.Forget(g + 1)
		}
	})
	return o
}
