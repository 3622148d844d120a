//go:build !purego

package digest

// lanes is how many nodes a kernel compresses at once: two vectors of 16.
const lanes = 32

// row holds the chaining values of neighbouring nodes of one height, by word and then by lane.
type row [8][lanes]uint32

// hashChunks hashes a group's chunks. The first has the number counter, which is a multiple of lanes.
//
//go:noescape
func hashChunks(out *row, group *[groupSize]byte, counter uint64)

// hashZeroChunks is hashChunks for a group of zeros.
//
//go:noescape
func hashZeroChunks(out *row, counter uint64)

// hashParents hashes the parents of the nodes in two neighbouring rows. The result may overwrite either.
//
//go:noescape
func hashParents(out, left, right *row)
