package examples_test

import (
	"fmt"
	"io/fs"

	"github.com/dither-control/dither/examples"
)

func Example() {
	fmt.Println(fs.Glob(examples.Files, "yaz.*"))
	// Output: [yaz.toml] <nil>
}
