package subsys_test

import (
	"fmt"
	"log"

	"github.com/dither-control/dither/subsys"
)

func Example() {
	problem := subsys.Problem{
		Parts: []subsys.Source{
			{Name: "pump", Sample: subsys.Bernoulli{Successes: 76, Trials: 80}},
			{Name: "valve", Sample: subsys.Bernoulli{Successes: 50, Trials: 50}},
		},
		System: subsys.Source{Sample: subsys.Bernoulli{Successes: 18, Trials: 20}},
		Link:   subsys.Series,
	}
	for _, p := range []subsys.Problem{problem.SystemAlone(), problem.PartsAlone(), problem} {
		fit, err := subsys.Maximize(p)
		if err != nil {
			log.Fatal(err)
		}
		k := fit.Index("system", "p")
		interval, err := fit.Profile(k, 0.95)
		if err != nil {
			log.Fatal(err)
		}
		fmt.Printf("%.3f in [%.3f, %.3f]\n", fit.Estimates()[k].Value, interval.Low, interval.High)
	}
	// Output:
	// 0.900 in [0.722, 0.983]
	// 0.950 in [0.888, 0.984]
	// 0.940 in [0.882, 0.976]
}
