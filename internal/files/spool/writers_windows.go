package spool

import (
	"errors"
	"os"

	"golang.org/x/sys/windows"
)

// writersOf opens the file again without sharing it with writers, which Windows refuses while there is one.
func writersOf(f *os.File) writers {
	name, err := windows.UTF16PtrFromString(f.Name())
	if err != nil {
		return unknownWriters
	}
	const share = windows.FILE_SHARE_READ | windows.FILE_SHARE_DELETE
	handle, err := windows.CreateFile(name, windows.GENERIC_READ, share, nil, windows.OPEN_EXISTING, 0, 0)
	switch {
	case errors.Is(err, windows.ERROR_SHARING_VIOLATION):
		return someWriter
	case err != nil:
		return unknownWriters
	}
	_ = windows.CloseHandle(handle) // Nothing was written.
	return noWriter
}
