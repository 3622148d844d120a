package parity

import "github.com/rlncast/rlncast/pkg/gf"

const (
	// mostStaged is how many generations are added to the rows at once. Each addition reads
	// and writes every row, so adding generations one by one would take several times as long.
	mostStaged = 8
	// stagingMemory bounds that number when generations are large.
	stagingMemory = 4 << 20
)

// Encoder makes the rows of one stripe at a time. It holds them in memory, and none of the data.
type Encoder struct {
	layout     Layout
	k          int
	packetSize int
	factors    gf.Matrix // It has a row for each parity generation, and a column for each generation of data.

	stripe Stripe
	width  int      // No member so far has packets beyond this many columns.
	rows   [][]byte // Their packets are in the order of the columns.
	staged gf.Matrix
	room   int // The most generations that can be staged.
}

// NewEncoder returns an encoder for generations of at most k packets, which is ready for Reset.
func NewEncoder(l Layout, k, packetSize int) *Encoder {
	size := k * packetSize
	e := &Encoder{layout: l, k: k, packetSize: packetSize, room: min(max(stagingMemory/size, 1), mostStaged)}
	e.staged = gf.Matrix{Data: make([]byte, e.room*size), Stride: size}
	e.factors = gf.Matrix{Data: make([]byte, l.Rows*l.Size), Rows: l.Rows, Cols: l.Size, Stride: l.Size}

	dataPoints := make([]Point, l.Size)
	for i := range dataPoints {
		dataPoints[i] = Point(i)
	}
	var in Interpolation
	in.Reset(dataPoints)
	for r := range l.Rows {
		in.Coefficients(l.RowPoint(r), e.factors.Row(r))
		e.rows = append(e.rows, make([]byte, size))
	}
	return e
}

// Reset turns to the stripe that starts with generation first.
func (e *Encoder) Reset(first uint32) {
	for _, row := range e.rows {
		clear(row[:e.width*e.packetSize])
	}
	e.stripe = Stripe{First: first}
	e.width = 0
	e.staged.Rows = 0
}

// Stripe returns the stripe as far as it has been added.
func (e *Encoder) Stripe() Stripe { return e.stripe }

// Add adds the stripe's next generation, which is a whole number of packets. It keeps no reference to it.
func (e *Encoder) Add(generation []byte) {
	width := len(generation) / e.packetSize
	if e.layout.Dealt() {
		width = e.k
	}
	if width > e.width {
		e.flush() // What is staged has no zeros in the further columns.
		e.width = width
	}

	g := e.layout.Member(e.stripe, e.stripe.Members)
	e.staged.Cols = e.width * e.packetSize
	columns := e.staged.Row(e.staged.Rows)
	for _, run := range e.layout.DataShift(g, e.width).Runs(0, e.width) {
		to := columns[run.Column*e.packetSize:][:run.Count*e.packetSize]
		n := copy(to, generation[min(run.Packet*e.packetSize, len(generation)):])
		clear(to[n:])
	}

	e.staged.Rows++
	e.stripe.Members++
	if e.staged.Rows == e.room {
		e.flush()
	}
}

// flush adds the staged generations to the rows.
func (e *Encoder) flush() {
	if e.staged.Rows == 0 {
		return
	}
	factors := e.factors
	factors.Data = factors.Data[e.stripe.Members-e.staged.Rows:]
	factors.Cols = e.staged.Rows
	gf.GF256.AddProduct(e.rows, factors, e.staged)
	e.staged.Rows = 0
}

// Row returns the source packets of one of the stripe's parity generations, in two
// parts of which the first comes first. In a window the second is empty. They are
// valid until the next Add or Reset.
func (e *Encoder) Row(number int) (head, tail []byte) {
	e.flush()
	row := e.rows[number][:e.width*e.packetSize]
	shift := e.layout.RowShift(Row{Stripe: e.stripe, Number: number}, e.width)
	start := shift.Column(0) * e.packetSize
	return row[start:], row[:start]
}
