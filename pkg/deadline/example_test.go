package deadline_test

import (
	"fmt"
	"log"

	"github.com/rlncast/rlncast/pkg/deadline"
	"github.com/rlncast/rlncast/pkg/netem"
)

// The same mean loss costs far more when it comes in bursts.
func Example() {
	model := deadline.Model{Scheme: deadline.Systematic, K: 30, Field: 2}
	for _, spec := range []string{"10%", "gemodel 1% 9%"} {
		loss, err := netem.ParseLoss(spec)
		if err != nil {
			log.Fatal(err)
		}
		d, err := model.Predict(loss, 15)
		if err != nil {
			log.Fatal(err)
		}
		fmt.Printf("%s: outage %.1f%%, %.2f transmissions\n", spec, 100*d.Outage(), d.MeanTransmissions())
	}
	// Output:
	// 10%: outage 0.2%, 34.82 transmissions
	// gemodel 1% 9%: outage 11.7%, 33.33 transmissions
}

func ExampleModel_PredictGroup() {
	model := deadline.Model{Scheme: deadline.NonSystematic, K: 10, Field: 2}
	group, err := model.PredictGroup([]netem.Loss{netem.Independent(0.1), netem.Independent(0.1)}, 5)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("outage %.4f, exact: %v\n", group.Worst.Outage(), group.Exact)
	// Output: outage 0.1913, exact: true
}
