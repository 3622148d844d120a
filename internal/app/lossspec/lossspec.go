// Package lossspec reads the SPEC of the --loss and --drop flags.
package lossspec

import (
	"errors"
	"fmt"
	"os"
	"regexp"
	"strconv"
	"strings"

	"github.com/rlncast/rlncast/pkg/netem"
	"github.com/rlncast/rlncast/pkg/trace"
)

// flowSuffix matches a file's name with the number of one of its flows, as in "call.pcap#2".
var flowSuffix = regexp.MustCompile(`^(.+)#([1-9]\d{0,8})$`)

// Parse reads what [netem.ParseLoss] does, and "trace:" before what [ReadTrace] does.
func Parse(spec string) (netem.Loss, error) {
	name, ok := strings.CutPrefix(strings.TrimSpace(spec), "trace:")
	if !ok {
		return netem.ParseLoss(spec)
	}
	if name == "" {
		return netem.Loss{}, errors.New("the trace has no name: write trace:FILE")
	}

	lost, err := ReadTrace(name)
	if err != nil {
		return netem.Loss{}, err
	}
	return netem.Replay(lost), nil
}

// ReadTrace reads "FILE", or "FILE#N" for one of several flows in it. A file whose own
// name ends like that comes first.
func ReadTrace(name string) ([]bool, error) {
	path := name
	var options trace.Options
	if parts := flowSuffix.FindStringSubmatch(name); parts != nil && !exists(name) {
		path = parts[1]
		options.Flow, _ = strconv.Atoi(parts[2]) // The pattern admits only numbers that fit.
	}

	lost, err := trace.ReadFile(path, options)
	if _, several := errors.AsType[*trace.FlowsError](err); several {
		return nil, fmt.Errorf("%w: choose one by adding its number to the file's name, as in %s#1", err, path)
	}
	return lost, err
}

func exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}
