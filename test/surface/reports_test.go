package surface_test

import (
	"encoding/json"
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/rlncast/rlncast/pkg/report"
)

// The files are reports that the first release wrote, and later ones with the keys added since.
// They are never updated:
// every later build must read them, and keep every key and its type.
func TestVersion1Reports(t *testing.T) {
	t.Run("receiver", func(t *testing.T) { survives[report.Receiver](t, "testdata/receiver-v1.jsonl") })
	t.Run("sender", func(t *testing.T) { survives[report.Sender](t, "testdata/sender-v1.jsonl") })
	t.Run("left out", func(t *testing.T) { survives[report.Receiver](t, "testdata/receiver-v1-left-out.jsonl") })
	t.Run("relay", func(t *testing.T) { survives[report.Receiver](t, "testdata/receiver-v1-relay.jsonl") })
	t.Run("routes", func(t *testing.T) { survives[report.Sender](t, "testdata/sender-v1-routes.jsonl") })
	t.Run("declined", func(t *testing.T) { survives[report.Sender](t, "testdata/sender-v1-declined.jsonl") })
}

func survives[R report.Receiver | report.Sender](t *testing.T, path string) {
	text, err := os.ReadFile(path)
	if err != nil || len(text) == 0 {
		t.Fatalf("no reports in %s: %v", path, err)
	}
	for line := range strings.Lines(string(text)) {
		var r R
		if err := json.Unmarshal([]byte(line), &r); err != nil {
			t.Fatal(err)
		}
		again, err := json.Marshal(r)
		if err != nil {
			t.Fatal(err)
		}
		got := leaves(t, again)
		for key, want := range leaves(t, []byte(line)) {
			if got[key] != want {
				t.Errorf("%s was %#v and is now %#v", key, want, got[key])
			}
		}
	}
}

// leaves returns the plain values in a JSON document, by their paths.
func leaves(t *testing.T, text []byte) map[string]any {
	var document any
	if err := json.Unmarshal(text, &document); err != nil {
		t.Fatal(err)
	}
	found := map[string]any{}
	var walk func(path string, v any)
	walk = func(path string, v any) {
		switch v := v.(type) {
		case map[string]any:
			for key, child := range v {
				walk(path+"."+key, child)
			}
		case []any:
			for i, child := range v {
				walk(fmt.Sprintf("%s[%d]", path, i), child)
			}
		default:
			found[path] = v
		}
	}
	walk("", document)
	return found
}
