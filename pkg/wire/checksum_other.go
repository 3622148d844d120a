//go:build !amd64 || purego

package wire

func vectorChecksum([]byte) (checksum uint32, done bool) { return 0, false }
