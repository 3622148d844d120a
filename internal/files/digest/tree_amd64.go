//go:build !purego

package digest

import (
	"slices"

	"lukechampine.com/blake3/guts"

	"github.com/rlncast/rlncast/internal/proto/payload"
)

// tree is BLAKE3's Merkle tree over whole groups. Like the usual stack of
// chaining values, it has one complete subtree for each bit that is set in the
// count of groups. But it keeps a subtree as the row five levels below its root,
// so that merging two subtrees fills every lane of a kernel.
type tree struct {
	groups   uint64
	subtrees []row // Element i covers 2^i groups, if that bit is set.
}

func (t *tree) hasSubtree(height int) bool { return t.groups>>height&1 == 1 }

// push appends a group, given the chaining values of its chunks. It overwrites them.
func (t *tree) push(nodes *row) {
	height := 0
	for t.hasSubtree(height) {
		hashParents(nodes, &t.subtrees[height], nodes)
		height++
	}
	if height == len(t.subtrees) {
		t.subtrees = append(t.subtrees, row{})
	}
	t.subtrees[height] = *nodes
	t.groups++
}

// root returns the digest of at least one group, followed by a tail of less than a group.
func (t *tree) root(tail []byte) payload.Digest {
	var edge []guts.Node // These are the roots of the subtrees, from left to right.
	for height := len(t.subtrees) - 1; height >= 0; height-- {
		if t.hasSubtree(height) {
			edge = append(edge, t.subtrees[height].root(0, lanes))
		}
	}
	chunk := t.groups * lanes
	for piece := range slices.Chunk(tail, guts.MaxSIMD*guts.ChunkSize) {
		edge = append(edge, guts.CompressSlice(piece, &guts.IV, chunk, 0))
		chunk += guts.MaxSIMD
	}

	node := edge[len(edge)-1]
	for _, left := range slices.Backward(edge[:len(edge)-1]) {
		node = parent(guts.ChainingValue(left), guts.ChainingValue(node))
	}
	node.Flags |= guts.FlagRoot
	output := guts.WordsToBytes(guts.CompressNode(node))
	return payload.Digest(output[:])
}

// root returns the node above count lanes, from first on. The count is a power of two, and at least 2.
func (r *row) root(first, count int) guts.Node {
	half := count / 2
	return parent(r.chainingValue(first, half), r.chainingValue(first+half, half))
}

// chainingValue returns the chaining value of the node above count lanes, from first on.
func (r *row) chainingValue(first, count int) (value [8]uint32) {
	if count > 1 {
		return guts.ChainingValue(r.root(first, count))
	}
	for word := range value {
		value[word] = r[word][first]
	}
	return value
}

func parent(left, right [8]uint32) guts.Node { return guts.ParentNode(left, right, &guts.IV, 0) }
