//go:build !purego

#include "textflag.h"

// XOR3 is the truth table with which VPTERNLOGQ adds three vectors.
#define XOR3 0x96

// FOLD moves sum on by the distance that the factors stand for, and adds the vector that lies there.
#define FOLD(factors, next, sum) \
	VPCLMULQDQ $0x00, factors, sum, Z6; \
	VPCLMULQDQ $0x11, factors, sum, sum; \
	VPTERNLOGQ $XOR3, next, Z6, sum

// REDUCE adds 16 bytes of Z0 to the CRC in AX. They do not pass through memory, where reading
// a part of a vector would wait for all earlier writes, such as the copying of the last packet.
#define REDUCE(quarter) \
	VEXTRACTI32X4 $quarter, Z0, X1; \
	VMOVQ         X1, BX; \
	VPEXTRQ       $1, X1, DX; \
	CRC32Q        BX, AX; \
	CRC32Q        DX, AX

// func fold(b []byte, factors *[2][2]uint64, register uint32) uint32
TEXT ·fold(SB), NOSPLIT, $0-44
	MOVQ            b_base+0(FP), SI
	MOVQ            b_len+8(FP), CX
	MOVQ            factors+24(FP), AX
	VBROADCASTI32X4 (AX), Z4
	VBROADCASTI32X4 16(AX), Z5

	// Z0 to Z3 are four sums. The CRC's register is added to the first four bytes.
	MOVL      register+32(FP), AX
	VMOVD     AX, X0
	VPXORQ    (SI), Z0, Z0
	VMOVDQU64 64(SI), Z1
	VMOVDQU64 128(SI), Z2
	VMOVDQU64 192(SI), Z3

strides:
	ADDQ $256, SI
	SUBQ $256, CX
	CMPQ CX, $256
	JB   join
	FOLD(Z4, (SI), Z0)
	FOLD(Z4, 64(SI), Z1)
	FOLD(Z4, 128(SI), Z2)
	FOLD(Z4, 192(SI), Z3)
	JMP  strides

join:
	FOLD(Z5, Z1, Z0)
	FOLD(Z5, Z2, Z0)
	FOLD(Z5, Z3, Z0)

vectors:
	CMPQ CX, $64
	JB   reduce
	FOLD(Z5, (SI), Z0)
	ADDQ $64, SI
	SUBQ $64, CX
	JMP  vectors

reduce:
	// The 64 bytes of the sum have the same CRC as all the input so far.
	XORL AX, AX
	REDUCE(0)
	REDUCE(1)
	REDUCE(2)
	REDUCE(3)
	VZEROUPPER

words:
	CMPQ   CX, $8
	JB     bytes
	CRC32Q (SI), AX
	ADDQ   $8, SI
	SUBQ   $8, CX
	JMP    words

bytes:
	TESTQ  CX, CX
	JZ     done
	CRC32B (SI), AX
	INCQ   SI
	DECQ   CX
	JMP    bytes

done:
	MOVL AX, ret+40(FP)
	RET
