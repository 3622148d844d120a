package page_test

import (
	"encoding/base64"
	"html"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/rlncast/rlncast/internal/lab/study/studytest"
	"github.com/rlncast/rlncast/pkg/codec"
	"github.com/rlncast/rlncast/test/testenv"
)

var imagePattern = regexp.MustCompile(`<img [^>]*base64,([^"]*)">`)

// words returns a page with the text of each chart in place of its image.
func words(t *testing.T, page string) string {
	label := regexp.MustCompile(`>([^<]+)</text>`)
	return html.UnescapeString(imagePattern.ReplaceAllStringFunc(page, func(image string) string {
		svg, err := base64.StdEncoding.DecodeString(html.UnescapeString(imagePattern.FindStringSubmatch(image)[1]))
		testenv.Must(t, err)

		var text strings.Builder
		for _, match := range label.FindAllSubmatch(svg, -1) {
			text.WriteString(string(match[1]) + " ")
		}
		return text.String()
	}))
}

func contains(t *testing.T, text string, wants ...string) {
	t.Helper()
	for _, want := range wants {
		if !strings.Contains(text, want) {
			t.Errorf("the page lacks %q", want)
		}
	}
}

func reedSolomon(p *studytest.Point) { p.Code = codec.ReedSolomon }

func TestThePageSaysWhatItShows(t *testing.T) {
	text := words(t, render(t, records(t, unchanged, reedSolomon)))
	contains(t, text,
		"Mean transmissions of the group",
		"Distribution of the delay at Ω = 12",
		"Curves coincide: systematic GF(256); Reed-Solomon.",
		"<td>1000<td>0%<td>0% to 0.368%", // This is both receivers together.
		"0% (< 0.735%)",                  // This is one alone.
		"<td><0.0001%",                   // This is the model's outage.
	)
	if strings.Contains(strings.ToLower(text), "mean delay") {
		t.Error("the mean under a deadline is called the mean delay")
	}
	if cell := regexp.MustCompile(`<td>[^<]*\de-\d`).FindString(text); cell != "" {
		t.Errorf("a cell has an exponent: %s", cell)
	}
}

func TestDistributionsAtDifferentOmegasNameEach(t *testing.T) {
	shorter := func(p *studytest.Point) {
		reedSolomon(p)
		p.Omega = 3
	}
	contains(t, words(t, render(t, records(t, unchanged, shorter))), "systematic GF(256), Ω = 12", "Reed-Solomon, Ω = 3")
}

func TestAGroupOnAnotherChannelNamesTheReceiver(t *testing.T) {
	oneBursty := func(p *studytest.Point) { p.Actual = "10% + gemodel 1% 9%" }
	contains(t, words(t, render(t, records(t, oneBursty))),
		`id="flagged-groups"`, "outside the bounds; the loss is not as requested at rx2<", "which not every receiver had")
}

func TestMillisecondsHaveAVerdictThatFlagsNothing(t *testing.T) {
	slow := func(p *studytest.Point) {
		p.Slot = time.Millisecond
		p.ActualSlot = 2 * time.Millisecond
	}
	text := words(t, render(t, records(t, unchanged, slow)))
	contains(t, text, "disagrees: slower than predicted", "none: the sender announced no rate", `<div id="summary">`)
}
