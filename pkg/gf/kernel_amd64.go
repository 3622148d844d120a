//go:build !purego

package gf

import (
	"unsafe"

	"github.com/klauspost/cpuid/v2"
)

func vectorTiers() (tiers []tier) {
	has := cpuid.CPU.Supports
	if has(cpuid.GFNI, cpuid.AVX512F, cpuid.AVX512BW, cpuid.BMI2) {
		tiers = append(tiers, tierGFNI512)
	}
	if has(cpuid.GFNI, cpuid.AVX2) {
		tiers = append(tiers, tierGFNI256)
	}
	if has(cpuid.AVX2) {
		tiers = append(tiers, tierAVX2)
	}
	return tiers
}

// vectorBytes is the unit in which kernels without masks work.
const vectorBytes = 32

func (w *block) run(t tier) {
	switch t {
	case tierGFNI512:
		productGFNI512(w.affine(), &w.dst[0], len(w.dst), &w.coef[0], w.coefStride,
			&w.src[0], w.srcStride, &w.terms[0], len(w.terms), w.offset, w.offset+w.cols, w.add)
	case tierGo:
		w.runGo()
	default:
		w.runUnmasked(t)
	}
}

func (w *block) runVectors(t tier) {
	if t == tierGFNI256 {
		productGFNI256(w.affine(), &w.dst[0], len(w.dst), &w.coef[0], w.coefStride,
			&w.src[0], w.srcStride, &w.terms[0], len(w.terms), w.offset, w.offset+w.cols, w.add)
	} else {
		productAVX2(&w.tables.nibbles[0][0], &w.dst[0], len(w.dst), &w.coef[0], w.coefStride,
			&w.src[0], w.srcStride, &w.terms[0], len(w.terms), w.offset, w.offset+w.cols, w.add)
	}
}

func (w *block) affine() *byte { return (*byte)(unsafe.Pointer(&w.tables.affine)) }
