package cli

import (
	"os"
	"strconv"
	"strings"
)

// sharedPrefix starts the variables that every program reads.
const sharedPrefix = "RLNC_"

// Arguments stands for a command's arguments in [Call.Overrule].
const Arguments = ""

// origin is where a flag's value came from. Each origin outranks those before it.
type origin uint8

const (
	fromDefault origin = iota
	fromSharedVariable
	fromOwnVariable
	fromCommandLine
)

// setting is how a flag got its value.
type setting struct {
	origin   origin
	variable string // The variable's name is empty unless the value came from one.
	reset    func()
}

// Env returns the name of the variable that sets the flag in every program, if there is one.
func (f Flag) Env() string { return f.variable(sharedPrefix) }

// OwnEnv returns the name of the variable that sets f in this command alone, if there is one.
func (c *Command) OwnEnv(f Flag) string { return f.variable(c.EnvPrefix) }

func (f Flag) variable(prefix string) string {
	if f.noEnv || prefix == "" {
		return ""
	}
	return prefix + strings.ToUpper(strings.ReplaceAll(f.Name, "-", "_"))
}

// fillFromEnv sets the flags that the command line left out from their
// variables. The EnvVars of urfave/cli would not say which variable gave a
// value, and would let an empty variable hide the next one.
func (c *Call) fillFromEnv() error {
	for _, f := range c.command.Flags() {
		for _, source := range []setting{
			{origin: fromOwnVariable, variable: c.command.OwnEnv(f)},
			{origin: fromSharedVariable, variable: f.Env()},
		} {
			text := os.Getenv(source.variable)
			if text == "" || c.IsSet(f.Name) {
				continue
			}
			if err := c.apply(f, source, text); err != nil {
				return err
			}
		}
		if err := c.checkNotEmpty(f); err != nil {
			return err
		}
	}
	return nil
}

// checkNotEmpty fails if a NeverEmpty flag is left unset by an empty variable.
func (c *Call) checkNotEmpty(f Flag) error {
	if !f.neverEmpty || c.IsSet(f.Name) {
		return nil
	}
	for _, variable := range []string{c.command.OwnEnv(f), f.Env()} {
		if _, exists := os.LookupEnv(variable); exists {
			return Usagef("%s is empty; give it a value, or unset it to run without --%s", variable, f.Name)
		}
	}
	return nil
}

// apply sets a flag. An error starts with the flag or variable that gave the text.
func (c *Call) apply(f Flag, source setting, text string) error {
	source.reset = f.reset
	c.settings[f.Name] = source
	err := f.set(text)
	if err == nil {
		return nil
	}

	if text == "" || strings.Contains(text, " ") {
		text = strconv.Quote(text)
	}
	if source.variable != "" {
		return Usagef("%s=%s: %w", source.variable, text, err)
	}
	return Usagef("--%s %s: %w", f.Name, text, err)
}

// IsSet reports whether a flag was given, on the command line or by a variable.
func (c *Call) IsSet(flag string) bool { return c.settings[flag].origin > fromDefault }

// Variable returns the variable that a flag's value came from, or "" if there is none.
func (c *Call) Variable(flag string) string { return c.settings[flag].variable }

// Outranks reports whether flag a was given more directly than flag b. The
// command line outranks a program's own variable, which outranks a shared one.
func (c *Call) Outranks(a, b string) bool { return c.settings[a].origin > c.settings[b].origin }

// Overrule settles a conflict between the values of two flags: the one that is
// outranked returns to its default. It reports false if neither gives way,
// which leaves the conflict to the user.
func (c *Call) Overrule(a, b string) bool {
	var loser string
	switch {
	case c.Outranks(a, b):
		loser = b
	case c.Outranks(b, a):
		loser = a
	default:
		return false
	}

	lost := c.settings[loser]
	if lost.reset == nil {
		return false
	}
	lost.reset()
	delete(c.settings, loser)
	c.overruled = append(c.overruled, lost.variable)
	return true
}

// Overruled returns the variables that Overrule has set aside.
func (c *Call) Overruled() []string { return c.overruled }

// envNote says how variables stand in for the command's flags.
func (c *Command) envNote() string {
	note := "Flags go before or after the arguments. A variable can stand in for a flag: " +
		sharedPrefix + " and its name in capitals, with _ for -."
	if c.EnvPrefix != "" {
		note += " One that starts with " + c.EnvPrefix + " is for this program alone, and takes precedence."
	}
	return note
}
