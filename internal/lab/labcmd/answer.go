package labcmd

import (
	"context"
	"encoding/csv"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/rlncast/rlncast/internal/app/cli"
)

// answerFormat is how an analysis command prints its answer.
type answerFormat struct{ json, csv bool }

// group returns a command's own output flags, followed by those of the format.
// The table says what the command's CSV holds.
func (f *answerFormat) group(table string, more ...cli.Flag) cli.Group {
	return cli.Group{Title: "Output", Flags: append(more,
		cli.Bool(&f.json, "json", "print JSON"),
		cli.Bool(&f.csv, "csv", "print CSV: "+table),
	)}
}

// settle lets one of two formats that were both asked for overrule the other, and refuses them if neither does.
func (f *answerFormat) settle(call *cli.Call) error {
	if f.json && f.csv && !call.Overrule("json", "csv") {
		return errors.New("--json and --csv are different formats: give one")
	}
	return nil
}

// tabular is an answer that also marshals to JSON.
type tabular interface{ Table() [][]string }

func (f *answerFormat) write(w io.Writer, answer tabular, text string) error {
	switch {
	case f.json:
		encoder := json.NewEncoder(w)
		encoder.SetIndent("", "  ")
		return encoder.Encode(answer)
	case f.csv:
		return csv.NewWriter(w).WriteAll(answer.Table())
	}
	_, err := io.WriteString(w, text)
	return err
}

// doubtful is an answer that may come with reasons to doubt it.
type doubtful interface {
	tabular
	Doubts() []string
}

// writeWithDoubts is like write. CSV has no room for doubts, so with it they go to standard error.
func (f *answerFormat) writeWithDoubts(call *cli.Call, answer doubtful, text string) error {
	if f.csv {
		for _, doubt := range answer.Doubts() {
			fmt.Fprintln(call.Stderr, doubt)
		}
	}
	return f.write(call.Stdout, answer, text)
}

// interruptible returns compute's result, or the context's error as soon as that ends.
// The model takes no context and can run for seconds at its limits; the
// abandoned goroutine ends with the process.
func interruptible[T any](ctx context.Context, compute func() (*T, error)) (*T, error) {
	type result struct {
		value *T
		err   error
	}
	done := make(chan result, 1)
	go func() {
		value, err := compute()
		done <- result{value, err}
	}()

	select {
	case r := <-done:
		return r.value, r.err
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}

const (
	// A simulation that ends within firstProgress prints no progress at all.
	firstProgress    = 2 * time.Second
	progressInterval = 5 * time.Second
	// maxNanosecondsLeft, about 30 years, keeps an estimate from overflowing a time.Duration.
	maxNanosecondsLeft = 1e18
)

// simulationProgress reports on a simulation that turns out to be long.
func simulationProgress(w io.Writer) func(done, total int) {
	start := time.Now()
	next := firstProgress
	return func(done, total int) {
		elapsed := time.Since(start)
		if elapsed < next || done >= total {
			return
		}
		next = elapsed + progressInterval

		nanosecondsLeft := float64(elapsed) * float64(total-done) / float64(done)
		left := time.Duration(min(nanosecondsLeft, maxNanosecondsLeft))
		fmt.Fprintf(w, "simulated %d of %d generations, about %s left\n", done, total, left.Round(time.Second))
	}
}
