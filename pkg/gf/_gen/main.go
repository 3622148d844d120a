// Command _gen writes the amd64 kernels of package gf. Run it with
// "go generate ./pkg/gf". It is a module of its own so that users of gf do not
// depend on avo.
//
// Every kernel has the same loops. It keeps a tile of the result, some rows by
// some vectors, in registers while it runs through all the terms, so a source
// vector is loaded once for several rows and each result is stored once.
package main

import (
	"fmt"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

func main() {
	ConstraintExpr("!purego")
	for _, k := range []kernel{gfni512, gfni256, avx2} {
		k.emit()
	}
	Generate()
}

// kernel is what differs between instruction sets.
type kernel struct {
	name     string
	vector   int // bytes
	register func() reg.VecVirtual
	widths   []int // in vectors, of the widest tile of 1 row, 2 rows, and so on
	masked   bool  // whether it can do a part of a vector
	paired   bool  // whether accumulate takes two terms at once
	// prepare emits any set-up, and returns what adds terms to a tile.
	prepare func() (accumulate func(t *tile, terms []term))
}

// The general registers. They are few, so arguments stay on the stack.
var (
	table, dst, rows = reg.R8, reg.R9, reg.R10
	stride, stride3  = reg.R11, reg.R12 // of the coefficients
	offset, cursor   = reg.R13, reg.R14 // in bytes along a row; in the list of terms
	scratch          = reg.RAX
	termRegisters    = []term{{reg.RBX, reg.RCX}, {reg.RSI, reg.RDI}}
	remaining        = reg.RDX // terms
)

const sliceHeader = 24 // bytes

func argument(name string) Mem {
	b, err := Param(name).Resolve()
	if err != nil {
		panic(err)
	}
	return b.Addr
}

func (k kernel) emit() {
	TEXT(k.name, NOSPLIT, "func(table *byte, dst *[]byte, rows int, coef *byte, coefStride int, "+
		"src *byte, srcStride int, terms *uint16, count, from, to int, add bool)")
	Pragma("noescape")
	MOVQ(argument("table"), table)
	MOVQ(argument("dst"), dst)
	MOVQ(argument("rows"), rows)
	MOVQ(argument("coefStride"), stride)
	LEAQ(Mem{Base: stride, Index: stride, Scale: 2}, stride3)
	accumulate := k.prepare()
	for height := len(k.widths); height >= 1; height-- {
		name := fmt.Sprintf("rows%d", height)
		// Short tiles wait for memory, so 9 rows are better cut 5+4 than 7+2.
		Label(name)
		CMPQ(rows, U8(height))
		JE(LabelRef(name + "_start"))
		CMPQ(rows, U8(2*height-1))
		JL(LabelRef(name + "_done"))
		Label(name + "_start")
		MOVQ(argument("from"), offset)
		for width := k.widths[height-1]; width >= 1; width /= 2 {
			t := &tile{kernel: k, height: height, width: width, partial: k.masked && width == 1}
			t.sweep(accumulate)
		}
		IMUL3Q(U8(height), stride, scratch)
		ADDQ(scratch, argument("coef"))
		ADDQ(U32(height*sliceHeader), dst)
		SUBQ(U8(height), rows)
		JMP(LabelRef(name))
		Label(name + "_done")
	}
	VZEROUPPER()
	RET()
}
