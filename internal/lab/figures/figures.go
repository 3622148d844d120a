// Package figures redraws the results figures of "Decoding Delay Performance of
// Random Linear Network Coding for Broadcast" from the model and the codec.
// It links the plotting library, so only rlnc-lab may import it.
package figures

import (
	"context"
	"fmt"
	"os"
	"path/filepath"

	"github.com/rlncast/rlncast/internal/lab/lte"
)

// Options are the inputs that the figures leave open.
type Options struct {
	Dir         string
	Curve       lte.Curve
	Generations int // for each simulated point
	Seed        uint64
	// Progress is called before each figure, with its number in the paper and the name of its files.
	Progress func(number int, name string)
}

// catalogue has the paper's number for each figure. Its Figure 1 is a diagram, and no result.
var catalogue = []struct {
	number int
	name   string
	build  func(context.Context, Options) (figure, error)
}{
	{2, "bounds", boundsCompared},
	{3, "delay", delayBetweenBounds},
	{4, "simulation", theoryAgainstSimulation},
	{5, "schemes", schemesCompared},
	{6, "overhead", overheadAgainstPermitted},
	{7, "lte-transmissions", lteTransmissions},
	{8, "lte-outage", lteOutage},
}

// Draw writes NAME.svg, NAME.png and NAME.csv for every figure, replacing any
// that are there, and returns how many figures there are.
func Draw(ctx context.Context, o Options) (int, error) {
	if err := os.MkdirAll(o.Dir, 0o777); err != nil {
		return 0, err
	}
	for _, entry := range catalogue {
		if err := ctx.Err(); err != nil {
			return 0, err
		}
		o.Progress(entry.number, entry.name)

		f, err := entry.build(ctx, o)
		if err == nil {
			f.number = entry.number
			err = f.save(filepath.Join(o.Dir, entry.name))
		}
		if err != nil {
			return 0, fmt.Errorf("figure %s: %w", entry.name, err)
		}
	}
	return len(catalogue), nil
}
