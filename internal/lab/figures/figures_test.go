package figures

import (
	"bytes"
	"encoding/csv"
	"encoding/xml"
	"image/png"
	"io"
	"os"
	"path/filepath"
	"testing"

	"github.com/rlncast/rlncast/internal/lab/chart"
	"github.com/rlncast/rlncast/internal/lab/lte"
	"github.com/rlncast/rlncast/internal/sys/must"
)

func TestEveryFigureIsWritten(t *testing.T) {
	var names []string
	o := Options{
		Dir:         filepath.Join(t.TempDir(), "new"),
		Generations: 2,
		Progress:    func(_ int, name string) { names = append(names, name) },
		// This curve is the hardest to draw: a single point, with an outage of 0 on a logarithmic axis.
		Curve: lte.Curve{Points: []lte.Point{{SINR: 3, BLER: 0}}},
	}
	if n, err := Draw(t.Context(), o); err != nil || n != 7 || len(names) != n {
		t.Fatalf("%d figures, %v: %v", n, names, err)
	}

	// The released names, and the numbers that the paper gives these figures.
	numbers := map[string]string{
		"bounds": "2", "delay": "3", "simulation": "4", "schemes": "5",
		"overhead": "6", "lte-transmissions": "7", "lte-outage": "8",
	}
	for _, name := range names {
		read := func(extension string) *bytes.Reader {
			return bytes.NewReader(must.Get(os.ReadFile(filepath.Join(o.Dir, name+extension))))
		}
		if c, err := png.DecodeConfig(read(".png")); err != nil || c.Width < 1000 {
			t.Errorf("%s.png: %+v, %v", name, c, err)
		}
		var svg struct{ XMLName xml.Name }
		if err := xml.NewDecoder(read(".svg")).Decode(&svg); err != nil || svg.XMLName.Local != "svg" {
			t.Errorf("%s.svg: %v", name, err)
		}
		if title := "Figure " + numbers[name] + ". "; !bytes.Contains(must.Get(io.ReadAll(read(".svg"))), []byte(title)) {
			t.Errorf("%s.svg lacks %q", name, title)
		}
		rows, err := csv.NewReader(read(".csv")).ReadAll()
		if err != nil || len(rows) < 10 {
			t.Fatalf("%s.csv: %d rows, %v", name, len(rows), err)
		}
		if number := rows[1][len(rows[1])-1]; number != numbers[name] {
			t.Errorf("%s.csv is of figure %s", name, number)
		}
	}
}

func TestSeriesLookDifferent(t *testing.T) {
	for _, entry := range catalogue {
		f := must.Get(entry.build(t.Context(), Options{Generations: 2}))
		for _, p := range f.panels {
			labels := map[chart.Style]string{}
			for _, s := range p.series {
				if other, ok := labels[s.style]; ok {
					t.Errorf("%s: %q looks like %q", entry.name, s.label, other)
				}
				labels[s.style] = s.label
			}
		}
	}
}
