//go:build !amd64 || purego

package crc32c

func vectorUpdate(uint32, []byte) (updated uint32, done bool) { return 0, false }
