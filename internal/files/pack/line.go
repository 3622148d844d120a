package pack

import "slices"

// piecesPerWorker keeps every worker busy while the oldest piece is awaited.
const piecesPerWorker = 3

// line has pieces compressed side by side, and hands them on in their order.
type line struct {
	compressor *compressor
	pieceSize  int
	use        func(*piece) error

	waiting []*piece
	spare   []*piece // The latest to come back is used first, while it is still in the cache.
}

// next returns the piece that the caller is to fill in and add.
func (l *line) next() *piece {
	if len(l.spare) == 0 {
		l.spare = append(l.spare, &piece{buffer: make([]byte, l.pieceSize), compressed: make(chan struct{}, 1)})
	}
	return l.spare[len(l.spare)-1]
}

// add takes the piece that next returned, and hands on those that are ready.
// It waits for the oldest if the line is full.
func (l *line) add(p *piece) error {
	l.spare = l.spare[:len(l.spare)-1]
	l.waiting = append(l.waiting, p)
	p.frame = p.frame[:0]
	if p.level != uncompressed {
		l.compressor.start(p)
	}

	for len(l.waiting) > 0 {
		oldest := l.waiting[0]
		ready := oldest.level == uncompressed || len(oldest.compressed) > 0
		if !ready && len(l.waiting) < piecesPerWorker*l.compressor.workers {
			break
		}
		if err := l.use(l.takeOldest()); err != nil {
			return err
		}
	}
	return nil
}

// takeOldest waits for the oldest piece, which is valid until the next call of next.
func (l *line) takeOldest() *piece {
	p := l.waiting[0]
	if p.level != uncompressed {
		<-p.compressed
	}
	l.waiting = slices.Delete(l.waiting, 0, 1)
	l.spare = append(l.spare, p)
	return p
}

// flush hands on every piece.
func (l *line) flush() error {
	for len(l.waiting) > 0 {
		if err := l.use(l.takeOldest()); err != nil {
			return err
		}
	}
	return nil
}

// drop forgets every piece, once no worker is at it any more.
func (l *line) drop() {
	for len(l.waiting) > 0 {
		l.takeOldest()
	}
}
