package cli

import (
	"embed"
	"fmt"
	"io"
	"slices"
	"strings"
	"text/template"

	urfave "github.com/urfave/cli/v2"

	"github.com/rlncast/rlncast/internal/sys/version"
)

const (
	helpWidth    = 79 // Help fits a terminal of 80 columns.
	secondColumn = 22 // The meanings of flags and commands start in this column.

	exitNote = "0 done; 1 failed or incomplete; 2 a mistake in the command line."
)

var (
	//go:embed pages/help.tmpl
	helpTemplate string

	//go:embed pages
	pages embed.FS
)

// writeHelp writes the text of --help, laid out by urfave/cli. The template
// goes through the command's Groups, because urfave/cli sorts its categories
// and their flags by name. Title is the words that call the command.
// All says to explain the advanced flags too.
func (c *Command) writeHelp(w io.Writer, title string, all bool) error {
	data := struct {
		*Command
		Title     string
		Explained []Group
		Named     []Group
	}{Command: c, Title: title}
	for _, g := range c.groups(new(about)) {
		if g.Advanced && !all {
			data.Named = append(data.Named, g)
		} else {
			data.Explained = append(data.Explained, g)
		}
	}

	// The printer drops the errors of its writer, so it gets one that cannot fail.
	var text strings.Builder
	urfave.HelpPrinterCustom(&text, helpTemplate, data, templateFuncs())
	_, err := io.WriteString(w, text.String())
	return err
}

// writePage writes the manual page, or the completion script of a shell.
//
// The manual page of urfave/cli has no groups or examples, and reads the text
// as Markdown. Its fish script offers no values for a flag. Its bash and zsh
// scripts run the program at each Tab, which after -- would start a transfer.
func (c *Command) writePage(w io.Writer, name string) error {
	file := name + ".tmpl"
	page, err := template.New(file).Funcs(templateFuncs()).ParseFS(pages, "pages/"+file)
	if err != nil {
		return err
	}
	return page.Execute(w, c)
}

// templateFuncs returns the functions that the templates call. The help
// printer adds "offset", and "wrap", which fills lines as far as "wrapAt".
func templateFuncs() template.FuncMap {
	return template.FuncMap{
		"usage":        (*Command).usage,
		"envNote":      (*Command).envNote,
		"commandNames": (*Command).commandNames,
		"flagNames":    (*Command).flagNames,
		"groups":       func(c *Command) []Group { return c.groups(new(about)) },
		"names":        Group.names,
		"synopsis":     Flag.synopsis,
		"meaning":      Flag.meaning,
		"takesPath":    Flag.takesPath,
		"choices":      func(f Flag) string { return strings.Join(f.choices, " ") },
		"version":      version.String,
		"exitNote":     func() string { return exitNote },
		"wrapAt":       func() int { return helpWidth },
		"firstColumn":  firstColumn,
		"secondColumn": func() int { return secondColumn },
		"join":         strings.Join,
		"split":        strings.Split,
		"replace":      strings.ReplaceAll,
		"upper":        strings.ToUpper,

		// These escape text for the language that they are named after.
		"roff": roff,
		"zsh":  strings.NewReplacer("'", `'\''`, "[", `\[`, "]", `\]`, ":", `\:`).Replace,
		"fish": strings.NewReplacer(`\`, `\\`, "'", `\'`).Replace,
	}
}

func (c *Command) usage(title string) string {
	if len(c.Commands) > 0 {
		return title + " COMMAND [flags]"
	}
	return strings.TrimSpace(title + " [flags] " + c.Args)
}

// names returns the group's flags as they are typed, with spaces between them.
func (g Group) names() string {
	var names []string
	for _, f := range g.Flags {
		names = append(names, "--"+f.Name)
	}
	return strings.Join(names, " ")
}

func (f Flag) synopsis() string { return strings.TrimSpace("--" + f.Name + " " + f.Arg) }

func (f Flag) meaning() string {
	switch {
	case f.required:
		return f.Usage + " (required)"
	case f.defaultText != "":
		return f.Usage + " (default: " + f.defaultText + ")"
	}
	return f.Usage
}

func (f Flag) takesPath() bool {
	return slices.Contains([]string{"FILE", "DIR", "PATH", "PROGRAM"}, f.Arg)
}

// firstColumn pads a flag or a command as far as the second column. One that
// is too long for the first column gets a line of its own.
func firstColumn(term string) string {
	term = "  " + term + "  "
	if len(term) > secondColumn {
		return strings.TrimRight(term, " ") + "\n" + strings.Repeat(" ", secondColumn)
	}
	return fmt.Sprintf("%-*s", secondColumn, term)
}

// roff returns text as one line that roff prints literally.
func roff(text string) string {
	text = strings.Join(strings.Fields(text), " ")
	text = strings.NewReplacer(`\`, `\e`, "-", `\-`, "'", `\(aq`, `"`, `\(dq`).Replace(text)
	if strings.HasPrefix(text, ".") {
		return `\&` + text
	}
	return text
}
