package main

import (
	"io/fs"
	"os"
	"path/filepath"

	"github.com/rlncast/rlncast/internal/lab/sample"
	"github.com/rlncast/rlncast/pkg/units"
)

// contents is the hash of each regular file of a payload, by its path within that.
type contents map[string]sample.Sum

func readContents(root string) (contents, error) {
	found := contents{}
	err := filepath.WalkDir(root, func(path string, entry fs.DirEntry, err error) error {
		if err != nil || !entry.Type().IsRegular() {
			return err
		}
		found[path[len(root):]], err = sample.SumFile(path)
		return err
	})
	return found, err
}

func (c contents) size() (total units.Size) {
	for _, sum := range c {
		total += units.Size(sum.Size)
	}
	return total
}

// writePayload makes what the scenario sends, in place of an earlier one's.
func (s scenario) writePayload(path string) error {
	if err := os.RemoveAll(path); err != nil {
		return err
	}
	if s.job.write == nil {
		return sample.Write(path, int64(s.size), 0)
	}
	return s.job.write(path)
}

// writeOlderVersion gives a receiver what it holds beforehand, if anything.
func (s scenario) writeOlderVersion(payload, path string) error {
	if s.job.age == nil {
		return nil
	}
	if err := copyAll(payload, path); err != nil {
		return err
	}
	return s.job.age(path)
}
