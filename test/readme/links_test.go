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
		for _, link := range regexp.MustCompile(`\]\(([\w./-]*)(?:#([\w-]+))?\)`).FindAllStringSubmatch(read(t, page), -1) {
			target := page
			if link[1] != "" {
				target = filepath.Join(filepath.Dir(page), link[1])
			}
			heading := regexp.MustCompile(`(?im)^#+ ` + strings.ReplaceAll(link[2], "-", `\W+`) + `$`)
			if _, err := os.Stat(filepath.Join(root, target)); err != nil || link[2] != "" && !heading.MatchString(read(t, target)) {
				t.Errorf("%s: nothing at %s", page, link[0])
			}
		}
	}
}
