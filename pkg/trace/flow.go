package trace

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
)

const (
	// dominance is how many times as long as the others a flow must be for them to pass
	// as background traffic.
	dominance = 10
	// maxListed is how many flows an error message lists.
	maxListed = 8
)

// flow is one of the traces in a file.
type flow struct {
	name    string
	packets int64
	// trace builds the trace. Its errors matter only if this flow is chosen.
	trace func() ([]bool, error)
}

// knownFlow returns a flow whose trace has been built already.
func knownFlow(name string, lost []bool) flow {
	return flow{name: name, packets: int64(len(lost)), trace: func() ([]bool, error) { return lost, nil }}
}

// FlowsError says that a file holds several traces, such as two streams in a capture or
// two runs of ping. Set [Options].Flow to choose one.
type FlowsError struct {
	// Flows describes each of them, in the order in which they begin.
	Flows []string
}

func (e *FlowsError) Error() string {
	var items []string
	for i, name := range e.Flows[:min(len(e.Flows), maxListed)] {
		items = append(items, fmt.Sprintf("#%d is %s", i+1, name))
	}
	if len(e.Flows) > maxListed {
		items = append(items, "and more")
	}
	return fmt.Sprintf("it holds %d flows (%s)", len(e.Flows), strings.Join(items, "; "))
}

// choose returns the trace of the flow with that number, or of the dominant one if it is 0.
func choose(flows []flow, number int) ([]bool, error) {
	if number < 0 || number > len(flows) {
		return nil, fmt.Errorf("it has no flow #%d: the last is #%d", number, len(flows))
	}
	if number > 0 {
		return flows[number-1].trace()
	}

	longestFirst := slices.Clone(flows)
	slices.SortFunc(longestFirst, func(a, b flow) int { return cmp.Compare(b.packets, a.packets) })
	if len(flows) == 1 || longestFirst[0].packets/dominance >= longestFirst[1].packets {
		return longestFirst[0].trace()
	}

	several := &FlowsError{}
	for _, f := range flows {
		several.Flows = append(several.Flows, fmt.Sprintf("%s, %d packets", f.name, f.packets))
	}
	return nil, several
}
