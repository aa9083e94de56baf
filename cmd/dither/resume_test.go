package main

import (
	"bytes"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// replicatedJobs are a verb, an example, and flags that make it last a few tenths of a second.
var replicatedJobs = [][]string{
	{"run", "yaz", "--replications=1500"},
	{"minimize", "minimize", "--replications=64"},
	{"plan", "inventory", "--replications=400"},
}

// A trialJob is an example saved in a folder, and the arguments that run it.
type trialJob struct {
	*testing.T
	dir  string
	args []string
}

// forEachReplicatedJob runs each job whole, and has check make the same result in
// the folder "result" in some other way.
func forEachReplicatedJob(t *testing.T, check func(job trialJob), flags ...string) {
	t.Helper()
	for _, words := range replicatedJobs {
		t.Run(words[0], func(t *testing.T) {
			t.Parallel()
			job := trialJob{T: t, dir: t.TempDir(), args: slices.Concat([]string{words[0], "input.toml"}, words[2:], flags)}
			require.NoError(t, os.WriteFile(filepath.Join(job.dir, "input.toml"), job.dither("new", words[1]), 0o600))
			job.run("--out=whole")
			check(job)
			assert.Equal(t, job.files("whole"), job.files("result"))
		})
	}
}

func (j trialJob) command(args ...string) *exec.Cmd {
	command := exec.CommandContext(j.Context(), "dither", args...)
	command.Dir, command.Stderr = j.dir, new(bytes.Buffer)
	return command
}

// dither runs a command that must succeed, and returns its standard output.
func (j trialJob) dither(args ...string) []byte {
	command := j.command(args...)
	stdout, err := command.Output()
	require.NoError(j, err, "%s", command.Stderr)
	return stdout
}

func (j trialJob) run(flags ...string) { j.dither(slices.Concat(j.args, flags)...) }

// files returns the content of every file in a folder, by name.
func (j trialJob) files(folder string) map[string]string {
	files, tree := map[string]string{}, os.DirFS(filepath.Join(j.dir, folder))
	require.NoError(j, fs.WalkDir(tree, ".", func(name string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return err
		}
		content, err := fs.ReadFile(tree, name)
		files[name] = string(content)
		return err
	}))
	return files
}

// stop resumes the job, sends it a signal once it has saved some more blocks,
// and returns its standard error.
func (j trialJob) stop(signal os.Signal) string {
	saved := func() int64 {
		if info, err := os.Stat(filepath.Join(j.dir, "result", "blocks", "all.blocks")); err == nil {
			return info.Size()
		}
		return 0
	}
	const someBlocks = 20_000 // bytes, which is more than the header
	enough := saved() + someBlocks
	command := j.command(slices.Concat(j.args, []string{"--out=result", "--resume", "--jobs=1"})...)
	require.NoError(j, command.Start())
	require.Eventually(j, func() bool { return saved() > enough }, time.Minute, time.Millisecond)
	require.NoError(j, command.Process.Signal(signal))
	if command.Wait() == nil {
		j.Skip("the job finished before the signal reached it")
	}
	assert.NoFileExists(j, filepath.Join(j.dir, "result", "summary.json"))
	return fmt.Sprint(command.Stderr)
}

func TestInterruptedAndKilledJobsResumeToTheSameBytes(t *testing.T) {
	if testing.Short() || runtime.GOOS == "windows" {
		t.Skip("runs whole jobs, and sends them signals")
	}
	forEachReplicatedJob(t, func(job trialJob) {
		assert.Contains(job, job.stop(os.Interrupt), "give the same command with --resume")
		job.stop(os.Kill)

		changed := job.command(slices.Concat(job.args, []string{"--out=result", "--resume", "--seed=99"})...)
		require.EqualError(job, changed.Run(), "exit status 2")
		assert.Contains(job, fmt.Sprint(changed.Stderr), "`seed = 1` in place of `seed = 99`")

		job.run("--out=result", "--resume")
	})
}

func TestMergedShardsHaveTheSameBytes(t *testing.T) {
	if testing.Short() {
		t.Skip("runs whole jobs")
	}
	forEachReplicatedJob(t, func(job trialJob) {
		for shard := range 3 {
			job.run(fmt.Sprintf("--shard=%d/3", shard), fmt.Sprintf("--out=part%d", shard), fmt.Sprintf("--jobs=%d", shard+1))
		}
		job.dither(strings.Fields("merge part2 part0 part1 --out=result")...)
	}, "--replications=7")
}
