package payload

// Tag is what a signer has said of one generation.
type Tag struct {
	// Packets is the number of its source packets.
	Packets int
	// Hash is the BLAKE3-256 hash of those packets, back to back and with their padding.
	Hash Digest
}

// Proofs tells a Sink which generations a signer has vouched for. A sink that
// has one stores no generation that differs from its Tag. Any goroutine may call it.
type Proofs interface {
	// Tag reports false if no proof of generation g has arrived yet. The Tag of a
	// generation that is Put is always known, but that of a mended one may not be.
	Tag(g uint32) (Tag, bool)
	// Settle says whether generation g had the bytes of its Tag. If it did, the
	// Tag is forgotten. If not, the sink has dropped it and wakes its owner, who may Put it again.
	Settle(g uint32, genuine bool)
	// Watch sets a function that is called, from any goroutine, after tags have arrived. It must not block.
	Watch(func())
}

// HashingSource is a Source that may have hashed its generations as it made them, off the packet loop.
type HashingSource interface {
	// Hash returns the Tag's hash of a generation that Get has lent. It reports false if it has none.
	Hash(g uint32) (Digest, bool)
}
