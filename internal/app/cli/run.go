package cli

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	urfave "github.com/urfave/cli/v2"

	"github.com/rlncast/rlncast/internal/sys/version"
)

// about holds the flags that ask about a program instead of running it. The
// --version of urfave/cli would not do, since its subcommands do not take it.
type about struct {
	help    bool
	helpAll bool
	version bool
	man     bool
	shell   string
}

// groups returns the command's own groups, and then one whose flags set a.
func (c *Command) groups(a *about) []Group {
	flags := []Flag{Bool(&a.help, "help", "show this help").NoEnv()}
	if c.hasAdvanced() {
		flags = append(flags, Bool(&a.helpAll, "help-all", "explain every flag").NoEnv())
	}
	flags = append(flags,
		Bool(&a.version, "version", "print the version").NoEnv(),
		Choice(&a.shell, "completion", "print a completion script for a shell", "bash", "zsh", "fish").NoEnv(),
		Bool(&a.man, "man", "print the manual page, in roff").NoEnv(),
	)
	return append(slices.Clone(c.Groups), Group{Title: "About", Flags: flags, Advanced: c.hasAdvanced()})
}

func (c *Command) hasAdvanced() bool {
	return slices.ContainsFunc(c.Groups, func(g Group) bool { return g.Advanced })
}

// app returns the program as urfave/cli runs it. The app picks the subcommand,
// and leaves the rest of the words for [Call.parse].
func (c *Command) app(s Streams) *urfave.App {
	app := &urfave.App{
		Name:            c.Name,
		HideHelp:        true,
		SkipFlagParsing: true,
		Action:          c.action(c, c.Name, s),
		// The default handler ends the process at any error that has an exit code, such as that of a child.
		ExitErrHandler: func(*urfave.Context, error) {},
	}
	add := func(name string, action urfave.ActionFunc) {
		app.Commands = append(app.Commands, &urfave.Command{
			Name:            name,
			HideHelp:        true,
			SkipFlagParsing: true,
			Action:          action,
		})
	}

	for _, sub := range c.Commands {
		add(sub.Name, c.action(sub, c.Name+" "+sub.Name, s))
	}
	if len(c.Commands) > 0 {
		add("help", func(ctx *urfave.Context) error {
			return app.RunContext(ctx.Context, slices.Concat([]string{c.Name}, ctx.Args().Slice(), []string{"--help"}))
		})
	}
	return app
}

// action returns the function that runs cmd, which is the program c or one of its subcommands.
func (c *Command) action(cmd *Command, title string, s Streams) urfave.ActionFunc {
	return func(ctx *urfave.Context) error {
		first := ctx.Args().First()
		if len(cmd.Commands) > 0 && ctx.Args().Present() && !strings.HasPrefix(first, "-") {
			return Usagef("unknown command %q; %s", first, suggest(first, cmd.commandNames(), "", title))
		}

		var asked about
		call := &Call{
			Streams:  s,
			command:  cmd,
			title:    title,
			settings: map[string]setting{Arguments: {origin: fromCommandLine}},
		}
		if err := call.parse(ctx, cmd.flags(&asked)); err != nil {
			return err
		}

		switch {
		case asked.help, asked.helpAll:
			return cmd.writeHelp(s.Stdout, title, asked.helpAll)
		case asked.version:
			_, err := fmt.Fprintln(s.Stdout, c.Name, version.String())
			return err
		case asked.man:
			return c.writePage(s.Stdout, "man")
		case asked.shell != "":
			return c.writePage(s.Stdout, asked.shell)
		case cmd.Run == nil:
			return Usagef("name a command: %s; see %s --help", strings.Join(cmd.commandNames(), ", "), title)
		case cmd.Args == "" && len(call.Args) > 0:
			return Usagef("unexpected argument %q; %s", call.Args[0], cmp.Or(cmd.Instead[""], "see "+title+" --help"))
		}

		if err := call.fillFromEnv(); err != nil {
			return err
		}
		if err := call.checkRequired(); err != nil {
			return err
		}
		return cmd.Run(ctx.Context, call)
	}
}

// checkRequired fails if a flag that must be given was not. The same check in
// urfave/cli knows nothing of our variables, and prints the whole help.
func (c *Call) checkRequired() error {
	for _, f := range c.command.Flags() {
		if f.required && !c.IsSet(f.Name) {
			return Usagef("%s is required; see %s --help", f.synopsis(), c.title)
		}
	}
	return nil
}
