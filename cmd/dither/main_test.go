package main

import (
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"
	"github.com/stretchr/testify/require"
)

// root is the top of the repository.
const root = "../.."

// TestMain puts this test binary on the PATH as dither.
func TestMain(m *testing.M) {
	// A program built with the race detector otherwise waits a second before it exits.
	_ = os.Setenv("GORACE", "atexit_sleep_ms=0") // The name is valid.
	testscript.Main(m, map[string]func(){"dither": main})
}

// TestScripts runs the scripts in testdata/script. Beside the usual commands
// and conditions, such as [short] and [exec:python3], they have $ROOT, the top
// of the repository, and
//
//	status N dither ARGS…
//
// which runs a program and demands that exit status.
func TestScripts(t *testing.T) {
	top, err := filepath.Abs(root)
	require.NoError(t, err)
	testscript.Run(t, testscript.Params{
		Dir:  filepath.Join("testdata", "script"),
		Cmds: map[string]func(*testscript.TestScript, bool, []string){"status": demandStatus},
		Setup: func(env *testscript.Env) error {
			env.Setenv("ROOT", top)
			return nil
		},
	})
}

func demandStatus(ts *testscript.TestScript, negated bool, args []string) {
	if negated || len(args) < 2 {
		ts.Fatalf("usage: status N program args...")
	}
	status := 0
	err := ts.Exec(args[1], args[2:]...)
	if exit, ok := errors.AsType[*exec.ExitError](err); ok {
		status = exit.ExitCode()
	} else {
		ts.Check(err)
	}
	if strconv.Itoa(status) != args[0] {
		ts.Fatalf("the exit status is %d, not %s", status, args[0])
	}
}
