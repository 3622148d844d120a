//go:build purego || !(amd64 || arm64)

package gf

func vectorTiers() []tier { return nil }

func (w *block) run(tier) { w.runGo() }
