package watch

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"log/slog"
	"os"
	"os/user"
	"path/filepath"

	"github.com/rlncast/rlncast/internal/files/digest"
	"github.com/rlncast/rlncast/internal/files/disk"
	"github.com/rlncast/rlncast/internal/files/history"
	"github.com/rlncast/rlncast/internal/files/sentlog"
)

// stateKeyBytes of a hash name a default state. That is enough for one user's folders never to collide.
const stateKeyBytes = 12

// resolveFolder returns the absolute path, without links, of a folder that can be read.
func resolveFolder(dir string) (path string, err error) {
	defer func() {
		if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
			err = pathErr.Err
		}
	}()
	if path, err = filepath.Abs(dir); err != nil {
		return "", err
	}
	if path, err = filepath.EvalSymlinks(path); err != nil {
		return "", err
	}
	f, err := os.OpenFile(path, os.O_RDONLY|disk.NoWait, 0)
	if err != nil {
		return "", err
	}
	defer f.Close()
	if _, err := f.ReadDir(1); err != nil && !errors.Is(err, io.EOF) {
		return "", err
	}
	return path, nil
}

// openState opens the state of the folder dir, and returns it with its path.
func openState(cfg Config, dir string) (*sentlog.Log, string, error) {
	labels := cfg.Transfer.Labels
	path := cfg.State
	if path == "" {
		folder, ok := stateFolder(cfg.Transfer.Log)
		if !ok {
			return nil, "", labels.Errorf("there is no folder in which to record what has been sent: name a file with {State}")
		}
		hash := digest.New()
		hash.Add(fmt.Appendf(nil, "%s\x00%v", dir, cfg.Transfer.Net.Group))
		sum := hash.Sum()
		path = filepath.Join(folder, fmt.Sprintf("watch-%x", sum[:stateKeyBytes]))
	}

	// With its links followed, a state has one lock under all its names, and is recognised within dir.
	resolved, err := filepath.EvalSymlinks(path)
	if err != nil {
		resolved, err = filepath.EvalSymlinks(filepath.Dir(path))
		resolved = filepath.Join(resolved, filepath.Base(path))
	}
	if err == nil {
		resolved, err = filepath.Abs(resolved)
	}
	var state *sentlog.Log
	if err == nil {
		state, err = sentlog.Open(resolved, cfg.Transfer.Log)
	}

	switch {
	case errors.Is(err, sentlog.ErrLocked):
		return nil, "", labels.Errorf("cannot use the state %q: %w: stop that one, or give this one its own {State}", path, err)
	case err != nil:
		return nil, "", labels.Errorf("cannot use the state %q: %w: name another file with {State}", path, err)
	}
	return state, resolved, nil
}

// stateFolder returns the folder of default states, as the XDG Base Directory Specification places it.
func stateFolder(log *slog.Logger) (string, bool) {
	base := os.Getenv("XDG_STATE_HOME")
	if !filepath.IsAbs(base) {
		base = filepath.Join(homeFolder(), ".local", "state")
	}
	if folder := filepath.Join(base, "rlncast"); filepath.IsAbs(base) && history.MakeOwnFolder(folder) {
		return folder, true
	}

	for _, parent := range disk.StateFolders() {
		if folder := filepath.Join(parent, fmt.Sprint(".rlncast-watch-", os.Getuid())); history.MakeOwnFolder(folder) {
			log.Warn("this user has no state folder, so the record of what has been sent may not outlast a reboot",
				slog.String("folder", folder))
			return folder, true
		}
	}
	return "", false
}

// homeFolder returns "" if the user has none. A service may have one without the variable that names it.
func homeFolder() string {
	if home, err := os.UserHomeDir(); err == nil {
		return home
	}
	if u, err := user.Current(); err == nil {
		return u.HomeDir
	}
	return ""
}
