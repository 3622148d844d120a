//go:build !linux && !windows

package spool

import "os"

func writersOf(*os.File) writers { return unknownWriters }
