//go:build !purego

#include "textflag.h"

// These kernels run BLAKE3's compression function on 32 nodes at once. A vector holds one word of 16 nodes. The
// state of the first 16 is in Z0 to Z15, and that of the others in Z16 to Z31. One state alone would leave the
// processor waiting for each result, where an addition takes two cycles.
//
// The states take every register, so the message is on the stack, at BX. It is laid out like two rows.

#define CHUNK_START 1
#define CHUNK_END 2
#define PARENT 4

#define BLOCK_SIZE 64
#define CHUNK_SIZE 1024
#define GROUP_SIZE (32*CHUNK_SIZE)

// A word of all 32 nodes takes two vectors.
#define VECTOR 64
#define WORD_AT(n) ((n)*2*VECTOR)

DATA iv<>+0(SB)/4, $0x6A09E667
DATA iv<>+4(SB)/4, $0xBB67AE85
DATA iv<>+8(SB)/4, $0x3C6EF372
DATA iv<>+12(SB)/4, $0xA54FF53A
DATA iv<>+16(SB)/4, $0x510E527F
DATA iv<>+20(SB)/4, $0x9B05688C
DATA iv<>+24(SB)/4, $0x1F83D9AB
DATA iv<>+28(SB)/4, $0x5BE0CD19
GLOBL iv<>(SB), RODATA|NOPTR, $32

// These are the numbers from 0 to 31, a byte each.
DATA laneNumbers<>+0(SB)/8, $0x0706050403020100
DATA laneNumbers<>+8(SB)/8, $0x0F0E0D0C0B0A0908
DATA laneNumbers<>+16(SB)/8, $0x1716151413121110
DATA laneNumbers<>+24(SB)/8, $0x1F1E1D1C1B1A1918
GLOBL laneNumbers<>(SB), RODATA|NOPTR, $32

// MIX is half of the function G. Each kernel defines ADD_MESSAGE before it uses this.
#define MIX(a, b, c, d, offset, rotateD, rotateB) \
	ADD_MESSAGE(offset, a); \
	VPADDD b, a, a; \
	VPXORD a, d, d; \
	VPRORD $rotateD, d, d; \
	VPADDD d, c, c; \
	VPXORD c, b, b; \
	VPRORD $rotateB, b, b

#define COLUMNS(m0, m1, m2, m3, rotateD, rotateB) \
	MIX(Z0, Z4, Z8, Z12, WORD_AT(m0), rotateD, rotateB); \
	MIX(Z1, Z5, Z9, Z13, WORD_AT(m1), rotateD, rotateB); \
	MIX(Z2, Z6, Z10, Z14, WORD_AT(m2), rotateD, rotateB); \
	MIX(Z3, Z7, Z11, Z15, WORD_AT(m3), rotateD, rotateB); \
	MIX(Z16, Z20, Z24, Z28, WORD_AT(m0)+VECTOR, rotateD, rotateB); \
	MIX(Z17, Z21, Z25, Z29, WORD_AT(m1)+VECTOR, rotateD, rotateB); \
	MIX(Z18, Z22, Z26, Z30, WORD_AT(m2)+VECTOR, rotateD, rotateB); \
	MIX(Z19, Z23, Z27, Z31, WORD_AT(m3)+VECTOR, rotateD, rotateB)

#define DIAGONALS(m0, m1, m2, m3, rotateD, rotateB) \
	MIX(Z0, Z5, Z10, Z15, WORD_AT(m0), rotateD, rotateB); \
	MIX(Z1, Z6, Z11, Z12, WORD_AT(m1), rotateD, rotateB); \
	MIX(Z2, Z7, Z8, Z13, WORD_AT(m2), rotateD, rotateB); \
	MIX(Z3, Z4, Z9, Z14, WORD_AT(m3), rotateD, rotateB); \
	MIX(Z16, Z21, Z26, Z31, WORD_AT(m0)+VECTOR, rotateD, rotateB); \
	MIX(Z17, Z22, Z27, Z28, WORD_AT(m1)+VECTOR, rotateD, rotateB); \
	MIX(Z18, Z23, Z24, Z29, WORD_AT(m2)+VECTOR, rotateD, rotateB); \
	MIX(Z19, Z20, Z25, Z30, WORD_AT(m3)+VECTOR, rotateD, rotateB)

#define ROUND(m0, m1, m2, m3, m4, m5, m6, m7, m8, m9, m10, m11, m12, m13, m14, m15) \
	COLUMNS(m0, m2, m4, m6, 16, 12); \
	COLUMNS(m1, m3, m5, m7, 8, 7); \
	DIAGONALS(m8, m10, m12, m14, 16, 12); \
	DIAGONALS(m9, m11, m13, m15, 8, 7)

// EACH_WORD applies a macro to each word of the chaining values: its number, and its two registers.
#define EACH_WORD(apply) \
	apply(0, Z0, Z16); \
	apply(1, Z1, Z17); \
	apply(2, Z2, Z18); \
	apply(3, Z3, Z19); \
	apply(4, Z4, Z20); \
	apply(5, Z5, Z21); \
	apply(6, Z6, Z22); \
	apply(7, Z7, Z23)

#define LOAD_IV(n, first, second) \
	VPBROADCASTD iv<>+4*n(SB), first; \
	VMOVDQA32 first, second

// STORE writes a word to the row at DI.
#define STORE(n, first, second) \
	VMOVDQU32 first, WORD_AT(n)(DI); \
	VMOVDQU32 second, (WORD_AT(n)+VECTOR)(DI)

#define BROADCAST(from, first, second) \
	VPBROADCASTD from, first; \
	VMOVDQA32 first, second

// CHUNK_COUNTERS numbers the lanes from R8 on, which is a multiple of 32. R9 holds its upper half.
#define CHUNK_COUNTERS \
	VPBROADCASTD R8, Z13; \
	VPMOVZXBD laneNumbers<>+0(SB), Z12; \
	VPMOVZXBD laneNumbers<>+16(SB), Z28; \
	VPADDD Z13, Z12, Z12; \
	VPADDD Z13, Z28, Z28; \
	BROADCAST(R9, Z13, Z29)

// COMPRESS replaces the chaining values with the next ones. The counters are in place, and the flags are in DX.
#define COMPRESS \
	LOAD_IV(0, Z8, Z24); \
	LOAD_IV(1, Z9, Z25); \
	LOAD_IV(2, Z10, Z26); \
	LOAD_IV(3, Z11, Z27); \
	MOVL $BLOCK_SIZE, AX; \
	BROADCAST(AX, Z14, Z30); \
	BROADCAST(DX, Z15, Z31); \
	ROUND(0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15); \
	ROUND(2, 6, 3, 10, 7, 0, 4, 13, 1, 11, 12, 5, 9, 14, 15, 8); \
	ROUND(3, 4, 10, 12, 13, 2, 7, 14, 6, 5, 9, 0, 11, 15, 8, 1); \
	ROUND(10, 7, 12, 9, 14, 3, 13, 15, 4, 0, 11, 2, 5, 8, 1, 6); \
	ROUND(12, 13, 9, 11, 15, 10, 14, 8, 7, 2, 5, 3, 0, 1, 6, 4); \
	ROUND(9, 14, 11, 5, 8, 12, 15, 1, 13, 3, 0, 10, 2, 6, 4, 7); \
	ROUND(11, 15, 5, 0, 1, 9, 8, 6, 14, 10, 2, 12, 3, 4, 7, 13); \
	VPXORD Z8, Z0, Z0; \
	VPXORD Z9, Z1, Z1; \
	VPXORD Z10, Z2, Z2; \
	VPXORD Z11, Z3, Z3; \
	VPXORD Z12, Z4, Z4; \
	VPXORD Z13, Z5, Z5; \
	VPXORD Z14, Z6, Z6; \
	VPXORD Z15, Z7, Z7; \
	VPXORD Z24, Z16, Z16; \
	VPXORD Z25, Z17, Z17; \
	VPXORD Z26, Z18, Z18; \
	VPXORD Z27, Z19, Z19; \
	VPXORD Z28, Z20, Z20; \
	VPXORD Z29, Z21, Z21; \
	VPXORD Z30, Z22, Z22; \
	VPXORD Z31, Z23, Z23

// START_CHUNKS prepares a loop over the blocks of 32 chunks, whose first number is in R8. CX is the block's offset.
#define START_CHUNKS \
	MOVQ R8, R9; \
	SHRQ $32, R9; \
	EACH_WORD(LOAD_IV); \
	XORL CX, CX; \
	MOVL $CHUNK_START, DX

// NEXT_BLOCK moves CX on, and sets that block's flags.
#define NEXT_BLOCK \
	ADDL $BLOCK_SIZE, CX; \
	XORL DX, DX; \
	MOVL $CHUNK_END, AX; \
	CMPL CX, $(CHUNK_SIZE-BLOCK_SIZE); \
	CMOVLEQ AX, DX

// PLACE_MESSAGE points BX at a part of the frame that is aligned for vectors.
#define PLACE_MESSAGE \
	LEAQ (VECTOR-1)(SP), BX; \
	ANDQ $-VECTOR, BX

// LOAD_PAIR loads 8 words of a chunk at SI, and beside them those of the fourth chunk after it.
#define LOAD_PAIR(offset, lower, whole) \
	VMOVDQU (offset)(SI), lower; \
	VINSERTI64X4 $1, (offset+4*CHUNK_SIZE)(SI), whole, whole

// TRANSPOSE4 transposes the 4 by 4 words in each 128 bits of four vectors. It overwrites Z24 to Z27.
#define TRANSPOSE4(a, b, c, d) \
	VPUNPCKLDQ b, a, Z24; \
	VPUNPCKHDQ b, a, Z25; \
	VPUNPCKLDQ d, c, Z26; \
	VPUNPCKHDQ d, c, Z27; \
	VPUNPCKLQDQ Z26, Z24, a; \
	VPUNPCKHQDQ Z26, Z24, b; \
	VPUNPCKLQDQ Z27, Z25, c; \
	VPUNPCKHQDQ Z27, Z25, d

// STORE_PAIR joins what two vectors have of one message word, and of the fourth word after it.
#define STORE_PAIR(a, b, offset) \
	VSHUFI32X4 $0x88, b, a, Z24; \
	VSHUFI32X4 $0xDD, b, a, Z25; \
	VMOVDQA32 Z24, (offset)(BX); \
	VMOVDQA32 Z25, (offset+WORD_AT(4))(BX)

// GATHER copies 8 words of 16 chunks into the message. It spares the registers of the chaining values.
#define GATHER(from, to) \
	LOAD_PAIR(from+0*CHUNK_SIZE, Y8, Z8); \
	LOAD_PAIR(from+1*CHUNK_SIZE, Y9, Z9); \
	LOAD_PAIR(from+2*CHUNK_SIZE, Y10, Z10); \
	LOAD_PAIR(from+3*CHUNK_SIZE, Y11, Z11); \
	LOAD_PAIR(from+8*CHUNK_SIZE, Y12, Z12); \
	LOAD_PAIR(from+9*CHUNK_SIZE, Y13, Z13); \
	LOAD_PAIR(from+10*CHUNK_SIZE, Y14, Z14); \
	LOAD_PAIR(from+11*CHUNK_SIZE, Y15, Z15); \
	TRANSPOSE4(Z8, Z9, Z10, Z11); \
	TRANSPOSE4(Z12, Z13, Z14, Z15); \
	STORE_PAIR(Z8, Z12, to+WORD_AT(0)); \
	STORE_PAIR(Z9, Z13, to+WORD_AT(1)); \
	STORE_PAIR(Z10, Z14, to+WORD_AT(2)); \
	STORE_PAIR(Z11, Z15, to+WORD_AT(3))

// PREFETCH asks for 8 cache lines at R10, and moves it on. A prefetch beyond the input does no harm.
#define PREFETCH \
	PREFETCHT1 0(R10); \
	PREFETCHT1 64(R10); \
	PREFETCHT1 128(R10); \
	PREFETCHT1 192(R10); \
	PREFETCHT1 256(R10); \
	PREFETCHT1 320(R10); \
	PREFETCHT1 384(R10); \
	PREFETCHT1 448(R10); \
	ADDQ $512, R10

#define ADD_MESSAGE(offset, a) VPADDD (offset)(BX), a, a

// func hashChunks(out *row, group *[groupSize]byte, counter uint64)
TEXT ·hashChunks(SB), 0, $2112-24
	MOVQ out+0(FP), DI
	MOVQ group+8(FP), SI
	MOVQ counter+16(FP), R8
	PLACE_MESSAGE
	START_CHUNKS

	// The processor does not foresee reads from 32 places, so the next group is fetched during this one.
	LEAQ GROUP_SIZE(SI), R10

block:
	GATHER(0, WORD_AT(0))
	PREFETCH
	GATHER(BLOCK_SIZE/2, WORD_AT(8))
	PREFETCH
	GATHER(GROUP_SIZE/2, WORD_AT(0)+VECTOR)
	PREFETCH
	GATHER(GROUP_SIZE/2+BLOCK_SIZE/2, WORD_AT(8)+VECTOR)
	PREFETCH
	CHUNK_COUNTERS
	COMPRESS
	ADDQ $BLOCK_SIZE, SI
	NEXT_BLOCK
	CMPL CX, $CHUNK_SIZE
	JB   block

	EACH_WORD(STORE)
	VZEROUPPER
	RET

// SPLIT copies a word of a row into the message. Its even lanes are left children, and its odd lanes right ones.
// Z0 and Z1 hold the even and the odd numbers.
#define SPLIT(row, n, half) \
	VMOVDQU32 WORD_AT(n)(row), Z2; \
	VMOVDQA32 Z2, Z3; \
	VPERMT2D (WORD_AT(n)+VECTOR)(row), Z0, Z2; \
	VPERMT2D (WORD_AT(n)+VECTOR)(row), Z1, Z3; \
	VMOVDQA32 Z2, (WORD_AT(n)+half)(BX); \
	VMOVDQA32 Z3, (WORD_AT(n+8)+half)(BX)

#define SPLIT_BOTH(n, first, second) \
	SPLIT(R8, n, 0); \
	SPLIT(R9, n, VECTOR)

// func hashParents(out, left, right *row)
TEXT ·hashParents(SB), 0, $2112-24
	MOVQ out+0(FP), DI
	MOVQ left+8(FP), R8
	MOVQ right+16(FP), R9
	PLACE_MESSAGE

	VPMOVZXBD    laneNumbers<>(SB), Z0
	VPADDD       Z0, Z0, Z0
	MOVL         $1, AX
	VPBROADCASTD AX, Z1
	VPADDD       Z0, Z1, Z1
	EACH_WORD(SPLIT_BOTH)

	// A parent's counter is zero.
	XORL AX, AX
	BROADCAST(AX, Z12, Z28)
	BROADCAST(AX, Z13, Z29)
	MOVL $PARENT, DX
	EACH_WORD(LOAD_IV)
	COMPRESS

	EACH_WORD(STORE)
	VZEROUPPER
	RET

// A message of zeros adds nothing.
#undef ADD_MESSAGE
#define ADD_MESSAGE(offset, a)

// func hashZeroChunks(out *row, counter uint64)
TEXT ·hashZeroChunks(SB), NOSPLIT, $0-16
	MOVQ out+0(FP), DI
	MOVQ counter+8(FP), R8
	START_CHUNKS

block:
	CHUNK_COUNTERS
	COMPRESS
	NEXT_BLOCK
	CMPL CX, $CHUNK_SIZE
	JB   block

	EACH_WORD(STORE)
	VZEROUPPER
	RET
