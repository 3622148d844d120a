package digest

import (
	"fmt"
	"testing"
)

func BenchmarkAdd(b *testing.B) {
	for _, size := range []int{1, 1440, 20_001, 131_101, 256 * 1440, 1 << 20, 256 << 20} {
		b.Run(fmt.Sprint(size), func(b *testing.B) {
			data := make([]byte, size+1)[1:]
			for i := range data {
				data[i] = byte(i)
			}
			h := New()
			b.SetBytes(int64(size))
			for b.Loop() {
				h.Add(data)
			}
		})
	}
}

func BenchmarkAddZeros(b *testing.B) {
	for _, size := range []int64{4096, 131_101, 64 << 20} {
		b.Run(fmt.Sprint(size), func(b *testing.B) {
			h := New()
			b.SetBytes(size)
			for b.Loop() {
				h.AddZeros(size)
			}
		})
	}
}
