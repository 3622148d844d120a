package chunk

import "testing"

func TestFind(t *testing.T) {
	catalogue := NewCatalogue(0)
	for _, c := range []Chunk{chunkAt(0, 10, 7), chunkAt(10, 100, Zeros), chunkAt(110, 10, 7), chunkAt(120, 10, 5)} {
		catalogue.add(c)
	}
	const nowhere = -1
	cases := []struct {
		name                    string
		hash                    Hash
		length, preferred, want int64
	}{
		{"first of two places", 7, 10, 0, 0},
		{"second of two places", 7, 10, 110, 110},
		{"moved up", 5, 10, 500, 120},
		{"no preference", 5, 10, nowhere, 120},
		{"another length", 5, 11, 120, nowhere},
		{"another hash", 6, 10, 120, nowhere},
		{"all the zeros", Zeros, 100, 10, 10},
		{"some of the zeros", Zeros, 50, 60, 60},
		{"zeros that end in data", Zeros, 51, 60, nowhere},
		{"zeros that start in data", Zeros, 50, 9, nowhere},
		{"zeros elsewhere", Zeros, 5, nowhere, nowhere},
	}
	for _, c := range cases {
		got, found := catalogue.Find(chunkAt(1000, c.length, c.hash), c.preferred)
		if found != (c.want != nowhere) || found && got != c.want {
			t.Errorf("%s: found=%v at %d, want %d", c.name, found, got, c.want)
		}
	}
}

func TestCatalogueIsBounded(t *testing.T) {
	catalogue := NewCatalogue(0)
	for range MaxChunks + 10 {
		catalogue.AddZeros(1)
		catalogue.Cut()
	}
	if !catalogue.Full() || len(catalogue.chunks) != MaxChunks {
		t.Errorf("it has %d chunks", len(catalogue.chunks))
	}
}
