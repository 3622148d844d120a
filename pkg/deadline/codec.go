package deadline

import "github.com/rlncast/rlncast/pkg/codec"

// ModelOf returns the model of a codec, with so many generations taking turns on
// the wire. Use it rather than converting a [codec.Code] to a [Scheme]: the two
// number their constants differently.
//
// Reed-Solomon becomes [Ideal], which it is for deadlines up to [codec.Params.Distinct].
// A code that package codec does not know gives a model that [Model.Validate] refuses.
func ModelOf(p codec.Params, interleave int) Model {
	m := Model{K: p.K, Field: int(p.Field), Interleave: interleave}
	switch p.Code {
	case codec.Systematic:
		m.Scheme = Systematic
	case codec.NonSystematic:
		m.Scheme = NonSystematic
	case codec.ReedSolomon:
		m.Scheme = Ideal
	default:
		m.Scheme = unknownScheme
	}
	return m
}

// unknownScheme stands for a code that has no model.
const unknownScheme Scheme = 255
