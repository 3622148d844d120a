package gf_test

import (
	"fmt"

	"github.com/rlncast/rlncast/pkg/gf"
)

func ExampleField_Product() {
	packets := gf.Matrix{Rows: 2, Cols: 3, Stride: 3, Data: []byte{
		0x01, 0x02, 0x80,
		0x10, 0x20, 0x00,
	}}
	coefficients := gf.Matrix{Rows: 2, Cols: 2, Stride: 2, Data: []byte{
		1, 1,
		2, 0,
	}}
	coded := [][]byte{make([]byte, 3), make([]byte, 3)}
	gf.GF256.Product(coded, coefficients, packets)
	fmt.Printf("%x\n", coded)
	// Output: [112280 02041d]
}
