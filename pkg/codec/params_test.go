package codec

import (
	"strings"
	"testing"

	"github.com/rlncast/rlncast/pkg/gf"
)

func TestInvalidParams(t *testing.T) {
	for p, want := range map[Params]string{
		{0, gf.GF2, 1, 1, 0}:                 "unknown code 0",
		{4, gf.GF2, 1, 1, 0}:                 "unknown code 4",
		{Systematic, 8, 1, 1, 0}:             "field size 8",
		{Systematic, gf.GF2, 0, 1, 0}:        "generation size 0",
		{Systematic, gf.GF2, MaxK + 1, 1, 0}: "from 1 to 1024",
		{Systematic, gf.GF2, 1, 0, 0}:        "packet size 0",
		{Systematic, gf.GF2, 1, 65537, 0}:    "packet size 65537",
		{ReedSolomon, gf.GF16, 1, 1, 0}:      "use field 256",
		{ReedSolomon, gf.GF256, 256, 1, 0}:   "use a K below 256",
	} {
		_, encoderErr := NewEncoder(p)
		_, decoderErr := NewDecoder(p)
		for _, err := range []error{p.Validate(), encoderErr, decoderErr} {
			if err == nil || !strings.Contains(err.Error(), want) {
				t.Errorf("%+v: got %v, want %q", p, err, want)
			}
		}
	}
}

func FuzzParseCode(f *testing.F) {
	for _, name := range []string{"systematic", "nonsystematic", "rs", "", "code(0)", "RS"} {
		f.Add(name)
	}
	f.Fuzz(func(t *testing.T, name string) {
		c, err := ParseCode(name)
		if err == nil && (c.String() != name || (Params{c, gf.GF256, 1, 1, 0}).Validate() != nil) {
			t.Errorf("%q parses as %v", name, c)
		}
	})
}
