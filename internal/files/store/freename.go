package store

import (
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"strings"

	"github.com/rlncast/rlncast/internal/proto/payload"
)

// unnamed reports whether a payload is a stream whose name nobody chose: that of
// standard input, of a program's reader, or of a descriptor as in /dev/fd/63.
// Earlier releases do not say whether a user chose a name, so the name itself has to tell.
func unnamed(info payload.Info) bool {
	const maxDescriptorDigits = 4
	isDescriptor := len(info.Name) <= maxDescriptorDigits && strings.Trim(info.Name, "0123456789") == ""
	isDefault := info.Name == "stdin" || info.Name == "stream" || isDescriptor
	return info.Kind == payload.Stream && isDefault && !info.Named
}

// takesFreeName reports whether the payload gets another name if its own is taken.
func (d *delivery) takesFreeName() bool { return !d.overwrite && unnamed(d.request.Info) }

// chooseFreeName names a staged stream NAME, or else the first of NAME.1, NAME.2
// and so on that is free. A stream that is sent twice in a row is stored once: it
// takes the name of the first or the last of those files, if that has the same bytes.
// The caller holds the lock for committing.
func (d *delivery) chooseFreeName() error {
	name := d.request.Info.Name
	numbered := func(n int) string {
		if n == 0 {
			return name
		}
		return fmt.Sprintf("%s.%d", name, n)
	}

	free := 0
	for ; ; free++ {
		_, err := d.root.Lstat(numbered(free))
		if errors.Is(err, fs.ErrNotExist) {
			break
		}
		if err := errors.Join(err, d.job.heartbeat()); err != nil {
			return err
		}
	}
	if free == 0 {
		return nil
	}

	for _, taken := range []int{0, free - 1} {
		d.list[0].Name = numbered(taken)
		states, err := d.existing.inspect()
		if err == nil {
			err = d.existing.compareContents(d.staged, states)
		}
		if !errors.Is(err, errConflict) {
			return err
		}
	}
	d.list[0].Name = numbered(free)
	d.log.Info("a stream's name is taken, so it gets another", slog.String("name", name), slog.String("as", numbered(free)))
	return nil
}
