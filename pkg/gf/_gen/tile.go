package main

import (
	"fmt"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// tile is height rows by width vectors of the result, held in registers.
type tile struct {
	kernel
	height, width int
	partial       bool // its one vector is masked by K1
	sums          [][]reg.VecVirtual
}

// term points to one source row's part of a tile, and to its coefficients.
type term struct{ src, coef reg.GPPhysical }

func (t *tile) label(step string) string {
	return fmt.Sprintf("tile%dx%d_%s", t.height, t.width, step)
}

func (t *tile) to(step string) LabelRef { return LabelRef(t.label(step)) }

// sweep emits a loop that moves the tile along the rows for as long as it fits.
func (t *tile) sweep(accumulate func(*tile, []term)) {
	Label(t.label("next"))
	MOVQ(argument("to"), remaining)
	SUBQ(offset, remaining)
	if t.partial {
		JLE(t.to("done"))
		MOVQ(I32(-1), scratch)
		BZHIQ(remaining, scratch, scratch) // under 256 bytes remain, as BZHI needs
		KMOVQ(scratch, reg.K1)
	} else {
		CMPQ(remaining, U32(t.width*t.vector))
		JL(t.to("done"))
	}
	t.start()
	t.sum(accumulate)
	t.eachVector(t.store)
	ADDQ(U32(t.width*t.vector), offset)
	JMP(t.to("next"))
	Label(t.label("done"))
}

// start emits the sums' first values: dst, or zero.
func (t *tile) start() {
	t.sums = make([][]reg.VecVirtual, t.height)
	for r := range t.sums {
		for range t.width {
			t.sums[r] = append(t.sums[r], t.register())
		}
	}
	CMPB(argument("add"), U8(0))
	JE(t.to("zero"))
	t.eachVector(func(sum reg.VecVirtual, m Mem) { t.load(m, sum) })
	JMP(t.to("sum"))
	Label(t.label("zero"))
	zero := t.register()
	VPBROADCASTQ(Mem{Base: table}, zero) // the entry for coefficient 0
	for _, row := range t.sums {
		for _, sum := range row {
			VMOVAPS(zero, sum)
		}
	}
	Label(t.label("sum"))
}

// sum emits the loop over the terms.
func (t *tile) sum(accumulate func(*tile, []term)) {
	MOVQ(argument("terms"), cursor)
	MOVQ(argument("count"), remaining)
	if !t.paired {
		Label(t.label("term"))
		accumulate(t, t.fetch(1))
		DECQ(remaining)
		JNZ(t.to("term"))
		return
	}
	SHRQ(U8(1), remaining)
	JZ(t.to("odd"))
	Label(t.label("pair"))
	accumulate(t, t.fetch(2))
	DECQ(remaining)
	JNZ(t.to("pair"))
	Label(t.label("odd"))
	TESTQ(U32(1), argument("count"))
	JZ(t.to("store"))
	accumulate(t, t.fetch(1))
	Label(t.label("store"))
}

// fetch emits the addresses of the next n terms.
func (t *tile) fetch(n int) []term {
	for i, term := range termRegisters[:n] {
		MOVWQZX(Mem{Base: cursor, Disp: 2 * i}, term.coef)
		MOVQ(term.coef, term.src)
		IMULQ(argument("srcStride"), term.src)
		ADDQ(argument("src"), term.src)
		ADDQ(argument("coef"), term.coef)
	}
	ADDQ(U8(2*n), cursor)
	return termRegisters[:n]
}

// source emits the loading of vector v of a term.
func (t *tile) source(term term, v int) reg.VecVirtual {
	x := t.register()
	t.load(Mem{Base: term.src, Index: offset, Scale: 1, Disp: v * t.vector}, x)
	return x
}

// coefficient emits the loading of a term's coefficient for row r into scratch.
// Rows must be asked for in order.
func (t *tile) coefficient(term term, r int) {
	if r > 0 && r%4 == 0 {
		LEAQ(Mem{Base: term.coef, Index: stride, Scale: 4}, term.coef)
	}
	MOVBQZX([]Mem{
		{Base: term.coef},
		{Base: term.coef, Index: stride, Scale: 1},
		{Base: term.coef, Index: stride, Scale: 2},
		{Base: term.coef, Index: stride3, Scale: 1},
	}[r%4], scratch)
}

// eachVector pairs each sum with its place in dst.
func (t *tile) eachVector(emit func(reg.VecVirtual, Mem)) {
	for r, row := range t.sums {
		MOVQ(Mem{Base: dst, Disp: r * sliceHeader}, scratch)
		for v, sum := range row {
			emit(sum, Mem{Base: scratch, Index: offset, Scale: 1, Disp: v * t.vector})
		}
	}
}

func (t *tile) load(m Mem, x reg.VecVirtual) {
	switch {
	case t.partial:
		VMOVDQU8_Z(m, reg.K1, x)
	case t.vector == 64:
		VMOVDQU64(m, x)
	default:
		VMOVDQU(m, x)
	}
}

func (t *tile) store(x reg.VecVirtual, m Mem) {
	switch {
	case t.partial:
		VMOVDQU8(x, reg.K1, m)
	case t.vector == 64:
		VMOVDQU64(x, m)
	default:
		VMOVDQU(x, m)
	}
}

func (t *tile) xor(a, b, to reg.VecVirtual) {
	if t.vector == 64 {
		VPXORQ(a, b, to)
	} else {
		VPXOR(a, b, to)
	}
}
