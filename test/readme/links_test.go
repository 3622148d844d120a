package readme

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
)

const root = "../.."

// read returns a file by its absolute path, or by its path in the repository.
func read(t *testing.T, path string) string {
	t.Helper()
	if !filepath.IsAbs(path) {
		path = filepath.Join(root, path)
	}
	b, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(b)
}

func TestLinks(t *testing.T) {
	entries, err := os.ReadDir(filepath.Join(root, "docs"))
	if err != nil {
		t.Fatal(err)
	}
	pages := []string{"README.md"}
	for _, e := range entries {
		if !strings.Contains(read(t, pages[0]), "(docs/"+e.Name()+")") {
			t.Errorf("the README does not link to %s", e.Name())
		}
		if filepath.Ext(e.Name()) == ".md" {
			pages = append(pages, filepath.Join("docs", e.Name()))
		}
	}

	for _, page := range pages {
		for _, link := range localLink.FindAllStringSubmatch(read(t, page), -1) {
			if !leadsSomewhere(t, page, link[1], link[2]) {
				t.Errorf("%s: nothing at %s", page, link[0])
			}
		}
	}
}

// localLink matches the target of a link within the repository, and captures its path and its anchor.
var localLink = regexp.MustCompile(`\]\(([\w./-]*)(?:#([\w-]+))?\)`)

// leadsSomewhere reports whether a link on a page names a file, and a heading in it if it has an anchor.
func leadsSomewhere(t *testing.T, page, path, anchor string) bool {
	target := page
	if path != "" {
		target = filepath.Join(filepath.Dir(page), path)
	}
	if _, err := os.Stat(filepath.Join(root, target)); err != nil {
		return false
	}

	if anchor == "" {
		return true
	}
	for _, heading := range headings.FindAllStringSubmatch(read(t, target), -1) {
		if strings.ReplaceAll(punctuation.ReplaceAllString(strings.ToLower(heading[1]), ""), " ", "-") == anchor {
			return true
		}
	}
	return false
}

// A heading's anchor is its text in lower case, without punctuation, and with a hyphen for each space.
var (
	headings    = regexp.MustCompile(`(?m)^#+ (.*)$`)
	punctuation = regexp.MustCompile(`[^\w -]`)
)
