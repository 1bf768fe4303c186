package main

import (
	"strings"
	"testing"
)

func TestSlurmFlagsAreCheckedBeforeAnythingRuns(t *testing.T) {
	t.Setenv("PATH", t.TempDir()) // The test must never find a real cluster.
	t.Setenv("NATS_URL", "")
	for _, test := range []struct {
		flags  string
		status int
		want   string
	}{
		{"--sbatch --time=10", exitUsage, "Add --slurm N"},
		{"--slurm 0", exitUsage, "--slurm is 0"},
		{"--slurm 2 --detach", exitUsage, "--slurm must stay"},
		{"--slurm 2 --listen head", exitUsage, "give HOST:PORT"},
		{"--slurm 2 --listen :0 --nats nats://127.0.0.1:1", exitUsage, "names another"},
		{"--slurm 2 --sbatch --array=1-4", exitUsage, "leave out --array"},
		{"--slurm 2 --workers 0", exitFailed, "cannot find Slurm's command sbatch"},
	} {
		var output strings.Builder
		status := run(strings.Fields("sweep submit grid.toml "+test.flags), &output, &output)
		if status != test.status || !strings.Contains(output.String(), test.want) {
			t.Errorf("%s gives status %d and %q, want %d and %q", test.flags, status, &output, test.status, test.want)
		}
	}
}
