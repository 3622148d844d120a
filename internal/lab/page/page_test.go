package page_test

import (
	"bytes"
	"context"
	"encoding/json"
	"html"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/rlncast/rlncast/internal/lab/page"
	"github.com/rlncast/rlncast/internal/lab/study"
	"github.com/rlncast/rlncast/internal/lab/study/studytest"
	"github.com/rlncast/rlncast/internal/lab/sweep"
	"github.com/rlncast/rlncast/pkg/codec"
	"github.com/rlncast/rlncast/pkg/gf"
	"github.com/rlncast/rlncast/test/testenv"
)

var basePoint = studytest.Point{
	Requested:   "10%",
	Code:        codec.Systematic,
	Field:       gf.GF256,
	K:           10,
	Omega:       12,
	Receivers:   2,
	Generations: 500,
}

func unchanged(*studytest.Point) {}

// records measures basePoint once with each of the changes.
func records(t *testing.T, changes ...func(*studytest.Point)) []sweep.Record {
	var all []sweep.Record
	for i, change := range changes {
		p := basePoint
		p.Seed = uint64(i)
		change(&p)
		all = append(all, p.Record(t))
	}
	return all
}

func render(t *testing.T, records []sweep.Record) string {
	t.Helper()
	s, err := study.Read([]string{studytest.Write(t, records...)}, nil)
	testenv.Must(t, err)

	var b bytes.Buffer
	testenv.Must(t, page.Write(&b, s))
	return b.String()
}

func TestChartsRunAlongWhatWasSwept(t *testing.T) {
	heading := regexp.MustCompile(`<h3>(.*)</h3>`)
	for name, c := range map[string]struct {
		change func(*studytest.Point)
		want   []string
	}{
		"omega": {
			change: func(p *studytest.Point) { p.Omega = 0 },
			want:   []string{"Loss 10%, K = 10 (emulator)", "2 receivers. Loss 10%, K = 10 (emulator)"},
		},
		"k": {
			change: func(p *studytest.Point) { p.K = 20 },
			want:   []string{"Loss 10%, Ω = 12 (emulator)", "2 receivers. Loss 10%, Ω = 12 (emulator)"},
		},
		"receivers": {
			change: func(p *studytest.Point) { p.Receivers = 5 },
			want:   []string{"Loss 10%, K = 10 (emulator)", "Loss 10%, K = 10, Ω = 12 (emulator)"},
		},
		"loss": {
			change: func(p *studytest.Point) { p.Requested = "100%" },
			want: []string{
				"Independent loss, K = 10, Ω = 12 (emulator)",
				"2 receivers. Loss 10%, K = 10 (emulator)",
				"2 receivers. Loss 100%, K = 10 (emulator)",
			},
		},
	} {
		text := render(t, records(t, unchanged, c.change))

		var titles []string
		for _, match := range heading.FindAllStringSubmatch(text, -1) {
			titles = append(titles, match[1])
		}
		if !slices.Equal(titles, c.want) {
			t.Errorf("%s: sections %q, want %q", name, titles, c.want)
		}
	}
}

// inspector frames the page at a phone's width, and writes out what the browser made of it.
const inspector = `<!DOCTYPE html><meta charset="utf-8">
<iframe src="report.html" width="400"></iframe><pre id="seen"></pre><script>
// inked reports whether an image has more than a few clearly blue, or clearly red, pixels.
const inked = image => {
	const canvas = Object.assign(document.createElement("canvas"), {width: 300, height: 230}).getContext("2d")
	canvas.drawImage(image, 0, 0, 300, 230)
	const rgba = canvas.getImageData(0, 0, 300, 230).data
	const bluish = rgba.filter((red, i) => i % 4 == 0 && rgba[i + 2] - red > 80)
	const reddish = rgba.filter((red, i) => i % 4 == 0 && red - rgba[i + 2] > 80)
	return bluish.length > 50 || reddish.length > 50
}
onload = () => {
	const page = frames[0].document
	const texts = query => [...page.querySelectorAll(query)].map(e => e.textContent.trim())
	seen.textContent = JSON.stringify({
		Drawn: [...page.images].filter(i => i.naturalWidth > 0 && inked(i)).map(i => i.alt),
		Foreign: page.querySelectorAll("script, link, b, a, [src]:not([src^='data:'])").length,
		Overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
		Names: texts("#rows td:first-child"),
		Verdicts: texts("#rows .verdict"),
		Flagged: texts("#flagged .verdict"),
		Baseline: texts("#baseline td"),
	})
}
</script>`

// inspection is what the inspector writes out.
type inspection struct {
	Drawn    []string // the titles of the charts that have coloured ink
	Foreign  int      // the elements that load something, or that a receiver's name smuggled in
	Overflow int      // the pixels by which the page is wider than its frame
	Names    []string
	Verdicts []string
	Flagged  []string
	Baseline []string
}

// inspect opens a page in Chromium, with no network.
func inspect(t *testing.T, text string) inspection {
	t.Helper()
	dir := t.TempDir()
	inspectorPath := filepath.Join(dir, "inspector.html")
	testenv.Must(t, os.WriteFile(inspectorPath, []byte(inspector), 0o600))
	testenv.Must(t, os.WriteFile(filepath.Join(dir, "report.html"), []byte(text), 0o600))

	ctx, cancel := context.WithTimeout(t.Context(), 2*time.Minute)
	defer cancel()
	cmd := exec.CommandContext(ctx, "chromium",
		"--headless", "--no-sandbox", "--disable-gpu", "--allow-file-access-from-files",
		"--disable-background-networking", "--disable-features=MediaRouter", "--host-resolver-rules=MAP * ~NOTFOUND",
		"--user-data-dir="+filepath.Join(dir, "profile"), "--dump-dom", inspectorPath)
	cmd.WaitDelay = 5 * time.Second
	dom, err := cmd.Output()

	match := regexp.MustCompile(`<pre id="seen">(.+)</pre>`).FindSubmatch(dom)
	if match == nil {
		t.Fatalf("chromium: %v\n%s", err, dom)
	}
	var seen inspection
	testenv.Must(t, json.Unmarshal([]byte(html.UnescapeString(string(match[1]))), &seen))
	return seen
}

func TestInChromium(t *testing.T) {
	testenv.Tool(t, "chromium")
	unrequestedBursts := func(p *studytest.Point) {
		p.Field = gf.GF2 // Reed-Solomon's black curve would cover that of GF(256).
		p.Omega = 6
		p.Actual = "gemodel 1% 9%"
	}
	all := records(t, unchanged, reedSolomon, unrequestedBursts)

	const name = `<b>Zoë's</b> "desk" & <script>1</script>`
	all[0].Receivers[0].Receiver = name
	all[0].Receivers[0].Name = name

	seen := inspect(t, render(t, all))

	charts := []string{
		"Mean transmissions", "Outage", "Distribution of the delay",
		"Mean transmissions of the group", "Outage of the group",
	}
	if !slices.Equal(seen.Drawn, charts) {
		t.Errorf("charts with coloured ink: %q", seen.Drawn)
	}
	if seen.Foreign != 0 || seen.Overflow > 0 || len(seen.Names) != 6 || seen.Names[0] != name {
		t.Fatalf("%+v", seen)
	}
	for i, verdict := range seen.Verdicts {
		hadBursts := i >= 4
		blamesBursts := strings.Contains(verdict, "bursts are not as requested")
		if blamesBursts != hadBursts || (verdict == "agrees") == hadBursts {
			t.Errorf("row %d: %q", i, verdict)
		}
	}
	if len(seen.Flagged) != 2 {
		t.Errorf("flagged %q", seen.Flagged)
	}
	// No outage in twice 500 generations rules out 0.368%.
	if len(seen.Baseline) != 14 || seen.Baseline[3] != "0% to 0.368%" || seen.Baseline[5] != "1.0 (0.33×)" {
		t.Errorf("baseline %q", seen.Baseline)
	}
}
