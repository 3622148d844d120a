package cli

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"
)

// Flag is one option, bound to a variable. The variable's value when the Flag
// is made is its default, which help shows unless it is the zero value.
type Flag struct {
	Name string
	// Arg names the value in help, and is empty for a switch. Shells complete
	// FILE, DIR, PATH and PROGRAM as paths.
	Arg   string
	Usage string

	defaultText string
	choices     []string
	required    bool
	noEnv       bool
	neverEmpty  bool
	set         func(string) error
	reset       func() // reset restores the default. It is nil for a Func.
}

func (f Flag) isSwitch() bool { return f.Arg == "" }

func (f Flag) spellings() []string {
	if f.Name == "help" {
		return []string{"help", "h"}
	}
	return []string{f.Name}
}

// Default returns the flag with other words for its default.
func (f Flag) Default(text string) Flag {
	f.defaultText = text
	return f
}

// Required returns the flag as one that must be given.
func (f Flag) Required() Flag {
	f.required = true
	return f
}

// Completes returns the flag with the values that a shell should offer.
func (f Flag) Completes(values ...string) Flag {
	f.choices = values
	return f
}

// NoEnv returns the flag as one that no variable can set.
func (f Flag) NoEnv() Flag {
	f.noEnv = true
	return f
}

// NeverEmpty returns the flag as one for which an empty variable is a mistake, and does
// not count as unset. It is for a safeguard, which a slip in a script must not turn off.
func (f Flag) NeverEmpty() Flag {
	f.neverEmpty = true
	return f
}

// Func is a flag whose text is handed to set. An error from set is shown after
// the flag's name and its text.
func Func(name, arg, usage string, set func(string) error) Flag {
	return Flag{Name: name, Arg: arg, Usage: usage, set: set}
}

// Value is a flag of any type that parse can read.
func Value[T any](p *T, name, arg, usage string, parse func(string) (T, error)) Flag {
	f := Func(name, arg, usage, func(s string) (err error) {
		*p, err = parse(s)
		return err
	})
	initial := *p
	f.reset = func() { *p = initial }

	var zero T
	if text := fmt.Sprint(*p); text != fmt.Sprint(zero) {
		f.defaultText = text
	}
	return f
}

// String is a flag whose text is taken as it is, but may not be empty.
func String(p *string, name, arg, usage string) Flag {
	return Value(p, name, arg, usage, func(s string) (string, error) {
		if s == "" {
			return "", errors.New("is empty; give a value or leave the flag out")
		}
		return s, nil
	})
}

// Choice is a flag that takes one of a few words.
func Choice(p *string, name, usage string, words ...string) Flag {
	return Value(p, name, strings.Join(words, "|"), usage, func(s string) (string, error) {
		s = strings.ToLower(s)
		if !slices.Contains(words, s) {
			return "", fmt.Errorf("must be one of %s", strings.Join(words, ", "))
		}
		return s, nil
	}).Completes(words...)
}

// Bool is a switch.
func Bool(p *bool, name, usage string) Flag {
	return Value(p, name, "", usage, func(s string) (bool, error) {
		switch strings.ToLower(strings.TrimSpace(s)) {
		case "true", "1", "yes", "on":
			return true, nil
		case "false", "0", "no", "off":
			return false, nil
		}
		return false, errors.New("must be true or false")
	})
}

// Int is a whole number from least to most; math.MaxInt stands for no limit.
func Int(p *int, name, usage string, least, most int) Flag {
	return Value(p, name, "N", usage, func(s string) (int, error) {
		n, err := strconv.Atoi(strings.TrimSpace(s))
		switch {
		case err == nil && least <= n && n <= most:
			return n, nil
		case most == math.MaxInt:
			return 0, fmt.Errorf("must be a whole number, %d or more", least)
		}
		return 0, fmt.Errorf("must be a whole number from %d to %d", least, most)
	})
}

// Uint64 is a whole number of 64 bits, such as a seed.
func Uint64(p *uint64, name, usage string) Flag {
	return Value(p, name, "N", usage, func(s string) (uint64, error) {
		n, err := strconv.ParseUint(strings.TrimSpace(s), 10, 64)
		if err != nil {
			return 0, fmt.Errorf("must be a whole number from 0 to %d", uint64(math.MaxUint64))
		}
		return n, nil
	})
}

// Duration is a length of time, such as 30s or 5m. A bare number is seconds.
func Duration(p *time.Duration, name, usage string) Flag {
	return Value(p, name, "TIME", usage, func(s string) (time.Duration, error) {
		s = strings.TrimSpace(s)
		if _, err := strconv.ParseFloat(s, 64); err == nil {
			s += "s"
		}
		d, err := time.ParseDuration(s)
		if err != nil || d < 0 {
			return 0, errors.New("not a length of time; write it like 30s, 5m or 1h")
		}
		return d, nil
	})
}

// Probability is a chance above 0 and below 1, written like 1e-6 or 0.1%.
func Probability(p *float64, name, usage string) Flag {
	return Value(p, name, "P", usage, func(s string) (float64, error) {
		number, percent := strings.CutSuffix(strings.TrimSpace(s), "%")
		v, err := strconv.ParseFloat(strings.TrimSpace(number), 64)
		if percent {
			v /= 100
		}
		if err == nil && v > 0 && v < 1 {
			return v, nil
		}
		return 0, errors.New("must be a chance above 0 and below 1, such as 1e-6 or 0.1%")
	})
}

// Timeout is a Duration that may not be zero.
func Timeout(p *time.Duration, name, usage string) Flag {
	f := Duration(p, name, usage)
	setDuration := f.set
	f.set = func(s string) error {
		err := setDuration(s)
		if err == nil && *p == 0 {
			return errors.New("must be above zero; for no practical limit, write 9999h")
		}
		return err
	}
	return f
}
