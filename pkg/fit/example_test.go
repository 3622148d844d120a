package fit_test

import (
	"fmt"
	"log"

	"github.com/rlncast/rlncast/pkg/codec"
	"github.com/rlncast/rlncast/pkg/deadline"
	"github.com/rlncast/rlncast/pkg/fit"
	"github.com/rlncast/rlncast/pkg/gf"
)

// This chooses omega for an outage of 1%, from a trace of 150 packets of which none was lost.
func Example() {
	f, err := fit.Trace(make([]bool, 150))
	if err != nil {
		log.Fatal(err)
	}
	channels, err := f.Cautious(0.95)
	if err != nil {
		log.Fatal(err)
	}

	model := deadline.ModelOf(codec.Params{Code: codec.Systematic, Field: gf.GF256, K: 32}, 1)
	omega := 0
	for _, channel := range channels {
		needed, err := model.Omega(channel, 0.01)
		if err != nil {
			log.Fatal(err)
		}
		omega = max(omega, needed)
	}
	fmt.Println("likeliest:", f.Channel)
	fmt.Println("omega:", omega)
	// Output:
	// likeliest: loss random 0%
	// omega: 9
}
