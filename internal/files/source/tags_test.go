package source

import (
	"bytes"
	"os"
	"path/filepath"
	"testing"

	"lukechampine.com/blake3"

	"github.com/rlncast/rlncast/internal/proto/payload"
)

func TestEverySourceHashesItsGenerationsIfAsked(t *testing.T) {
	layout := payload.Layout{K: 4, PacketSize: 256}
	content := bytes.Repeat([]byte("not a whole number of packets"), 200)
	path := filepath.Join(t.TempDir(), "file")
	if err := os.WriteFile(path, content, 0o600); err != nil {
		t.Fatal(err)
	}
	opens := map[string]func() (*Input, error){
		"file":   func() (*Input, error) { return Open([]string{path}, Options{}) },
		"stream": func() (*Input, error) { return OpenReader(bytes.NewReader(content), Options{}) },
	}
	starts := map[string]func(*Input, func()) payload.Source{
		"plain": func(in *Input, wake func()) payload.Source { return in.Start(layout, wake) },
		"packed": func(in *Input, wake func()) payload.Source {
			packer := in.Forms(Packing{Layout: layout, Interleave: 1}, wake).Packed()
			packer.Pack([]payload.Extent{{Length: int64(len(content))}})
			return packer
		},
	}
	for kind, open := range opens {
		for form, start := range starts {
			t.Run(kind+", "+form, func(t *testing.T) {
				in, err := open()
				if err != nil {
					t.Fatal(err)
				}
				defer in.Close()
				in.HashGenerations()
				woken := make(chan struct{}, 1)
				source := start(in, func() {
					select {
					case woken <- struct{}{}:
					default:
					}
				})
				generation := source.Get(0)
				for ; generation == nil; generation = source.Get(0) {
					<-woken
				}
				hashing, _ := source.(payload.HashingSource)
				if hash, ready := hashing.Hash(0); !ready || hash != blake3.Sum256(generation) {
					t.Errorf("the hash is %v, and ready is %v", hash, ready)
				}
			})
		}
	}
}
