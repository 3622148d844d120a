package spool

// writers is what the system says of those who have a file open for writing.
type writers uint8

const (
	unknownWriters writers = iota
	noWriter
	someWriter
)
