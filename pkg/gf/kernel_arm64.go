//go:build !purego

package gf

// vectorTiers need not ask the processor: Go requires NEON on arm64.
func vectorTiers() []tier { return []tier{tierNEON} }

// vectorBytes is the unit in which the kernel works.
const vectorBytes = 16

func (w *block) run(t tier) {
	if t == tierGo {
		w.runGo()
	} else {
		w.runUnmasked(t)
	}
}

func (w *block) runVectors(tier) {
	productNEON(&w.tables.nibbles[0][0], &w.dst[0], len(w.dst), &w.coef[0], w.coefStride,
		&w.src[0], w.srcStride, &w.terms[0], len(w.terms), w.offset, w.offset+w.cols, w.add)
}

//go:noescape
func productNEON(table *byte, dst *[]byte, rows int, coef *byte, coefStride int, src *byte, srcStride int, terms *uint16, count, from, to int, add bool)
