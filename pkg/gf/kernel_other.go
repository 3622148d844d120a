package gf

func vectorTiers() []tier { return nil }

func (w *block) run(tier) { w.runGo() }
