package library

import (
	"go/ast"
	"go/parser"
	"go/token"
	"io/fs"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/rlncast/rlncast/internal/app/daemon"
	"github.com/rlncast/rlncast/internal/app/rxcmd"
	"github.com/rlncast/rlncast/internal/app/txcmd"
	"github.com/rlncast/rlncast/internal/sys/must"
	"github.com/rlncast/rlncast/internal/text/label"
)

const moduleRoot = "../.."

// inspect calls visit for every node of the files, other than tests.
func inspect(paths []string, visit func(path string, n ast.Node)) {
	for _, path := range paths {
		if !strings.HasSuffix(path, ".go") || strings.HasSuffix(path, "_test.go") {
			continue
		}
		for n := range ast.Preorder(must.Get(parser.ParseFile(token.NewFileSet(), path, nil, 0))) {
			visit(path, n)
		}
	}
}

func rootFiles() []string { return must.Get(filepath.Glob(moduleRoot + "/*.go")) }

// libraryTexts returns the string literals of the root package and the floors below it, each with a file that has it.
func libraryTexts() map[string]string {
	paths := rootFiles()
	for _, floor := range []string{"engine", "files", "proto", "model", "sys", "text"} {
		must.Do(filepath.WalkDir(filepath.Join(moduleRoot, "internal", floor), func(path string, _ fs.DirEntry, err error) error {
			paths = append(paths, path)
			return err
		}))
	}
	texts := map[string]string{}
	inspect(paths, func(path string, n ast.Node) {
		if literal, ok := n.(*ast.BasicLit); ok && literal.Kind == token.STRING {
			texts[must.Get(strconv.Unquote(literal.Value))] = path
		}
	})
	return texts
}

func TestTheLibraryNamesNoFlag(t *testing.T) {
	for text, path := range libraryTexts() {
		// One hint names a flag of Docker's.
		if daemonWords.MatchString(strings.ReplaceAll(text, "--network host", "")) {
			t.Errorf("%s has %q; name the option in braces instead", path, text)
		}
	}
}

func TestMessagesNameWhatExists(t *testing.T) {
	var api []string
	inspect(rootFiles(), func(_ string, n ast.Node) {
		if name, ok := n.(*ast.Ident); ok && name.Obj != nil && name.IsExported() {
			api = append(api, name.Name)
		}
	})
	api = append(api, "RelayGroup") // It stands for Relay.Group.
	// The daemons rule out the mistakes whose messages have these.
	unreached := []string{"Forever", "FromFS", "FromPaths"}
	found := 0
	for text, path := range libraryTexts() {
		for _, name := range label.Names(text) {
			found++
			if !slices.Contains(api, name) {
				t.Errorf("%s names %s, which package rlncast lacks", path, name)
			}
			if daemon.Labels[name] == "" && !slices.Contains(unreached, name) {
				t.Errorf("%s names %s, which the daemons have no word for", path, name)
			}
		}
	}
	if found == 0 {
		t.Error("no message names an option")
	}
}

func TestTheDaemonsLabelsAreTheirFlags(t *testing.T) {
	known := []string{"rlnc-tx", "rlnc-rx"}
	for _, flag := range append(txcmd.Command().Flags(), rxcmd.Command().Flags()...) {
		known = append(known, "--"+flag.Name)
	}
	for name, words := range daemon.Labels {
		if !slices.Contains(known, strings.Fields(words)[0]) {
			t.Errorf("%s is labelled %q, which no daemon has", name, words)
		}
	}
}
