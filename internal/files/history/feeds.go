package history

import (
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"

	"github.com/rlncast/rlncast/internal/proto/feed"
)

// feedsVersion is the version of the format in docs/watch.md.
const feedsVersion = 1

// Feeds is the file in which a receiver keeps what it has had of each feed, so
// that it can tell what it missed while it was not running.
type Feeds struct {
	parents []string
	name    string
}

type feedsFile struct {
	Version int           `json:"version"`
	Feeds   []feed.Record `json:"feeds"`
}

// OpenFeeds returns the file of the receiver that a key stands for. It lies below one of the folders.
func OpenFeeds(parents []string, key []byte) Feeds {
	return Feeds{parents: parents, name: fmt.Sprintf("%x.json", key)}
}

func feedsFolder(parent string) string {
	return filepath.Join(parent, fmt.Sprint(".rlncast-feeds-", os.Getuid()))
}

// Load returns what was saved last, or nothing if that is missing, torn or of another version.
func (f Feeds) Load() []feed.Record {
	for _, parent := range f.parents {
		folder := feedsFolder(parent)
		if !isOwnFolder(folder) {
			continue
		}
		var file feedsFile
		text, err := os.ReadFile(filepath.Join(folder, f.name))
		if err == nil && json.Unmarshal(text, &file) == nil && file.Version == feedsVersion {
			return file.Feeds
		}
	}
	return nil
}

// Save replaces the file in the first folder that can be written, if there is one.
func (f Feeds) Save(records []feed.Record) {
	text, err := json.Marshal(feedsFile{Version: feedsVersion, Feeds: records})
	if err != nil {
		return
	}
	for _, parent := range f.parents {
		folder := feedsFolder(parent)
		if MakeOwnFolder(folder) && replaceFile(filepath.Join(folder, f.name), append(text, '\n')) == nil {
			removeOldest(folder)
			return
		}
	}
}

// MakeOwnFolder makes a private folder if it is missing, and reports whether it belongs to this user.
func MakeOwnFolder(folder string) bool {
	return os.MkdirAll(folder, 0o700) == nil && isOwnFolder(folder)
}

func replaceFile(path string, content []byte) error {
	temporary := fmt.Sprint(path, ".", os.Getpid())
	if err := os.WriteFile(temporary, content, 0o600); err != nil {
		return errors.Join(err, os.Remove(temporary))
	}
	return os.Rename(temporary, path)
}
