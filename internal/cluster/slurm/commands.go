package slurm

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
)

// commandTimeout is generous, because a busy controller is slow to answer.
const commandTimeout = 2 * time.Minute

// ErrRefused is wrapped by the error of a fleet whose tasks sbatch does not accept.
var ErrRefused = errors.New("sbatch refused the workers")

// CheckCommands returns an error unless this machine has Slurm's commands.
func CheckCommands() error {
	for _, name := range []string{"sbatch", "squeue", "scancel"} {
		if _, err := exec.LookPath(name); err != nil {
			return fmt.Errorf("cannot find Slurm's command %s on the PATH", name)
		}
	}
	return nil
}

// client runs Slurm's commands for one results directory.
type client struct {
	options Options
	// name is the job name of the tasks, unless the options give another.
	name string
	// logs is the folder of the tasks' logs, and command what each task runs.
	logs    string
	command []string
	// clusters lists the clusters that sbatch has named, as it does with --clusters.
	clusters []string
}

// withheld lists the prefixes of the environment variables that Slurm's commands do not get. These are the broker's
// secrets, which Slurm would store with the job; the user's filters, which would hide tasks; and the allocation of
// a job in which submit itself runs, which a task would mistake for its own.
var withheld = []string{"NATS_", "SQUEUE_", "SCANCEL_", "SBATCH_WAIT=", "SLURM_MEM_PER_", "SLURM_CPUS_", "SLURM_GPUS_ON_NODE="}

// run returns a command's output. Its error holds the command's own error message.
func run(ctx context.Context, input, name string, arguments ...string) (string, error) {
	ctx, cancel := context.WithTimeout(ctx, commandTimeout)
	defer cancel()
	var complaint strings.Builder
	cmd := exec.CommandContext(ctx, name, arguments...)
	cmd.Stdin, cmd.Stderr, cmd.WaitDelay = strings.NewReader(input), &complaint, time.Second
	cmd.Env = slices.DeleteFunc(os.Environ(), func(variable string) bool {
		return slices.ContainsFunc(withheld, func(prefix string) bool { return strings.HasPrefix(variable, prefix) })
	})
	output, err := cmd.Output()
	if err != nil {
		return "", errors.New(cmp.Or(strings.TrimSpace(complaint.String()), fmt.Sprintf("%s: %v", name, cmp.Or(ctx.Err(), err))))
	}
	return string(output), nil
}

func quote(text string) string { return "'" + strings.ReplaceAll(text, "'", `'\''`) + "'" }

func (c *client) logPath(id string) string { return filepath.Join(c.logs, id+".log") }

// script returns the batch script. The script opens the log itself, so that the log exists even if the user has given
// --output. It ends in exec, so that Slurm's signal to the batch shell reaches the worker.
func (c *client) script() string {
	script := "#!/bin/sh\nexec >>" + quote(c.logs) + `/"${SLURM_ARRAY_JOB_ID}_${SLURM_ARRAY_TASK_ID}.log" 2>&1` + "\nexec"
	for _, word := range c.command {
		script += " " + quote(word)
	}
	return script + "\n"
}

// jobIDLine matches what sbatch --parsable prints. A site's wrapper may print other lines around it.
var jobIDLine = regexp.MustCompile(`(?m)^(\d+)(?:;(\S+))?\s*$`)

// submit queues that many tasks as one job array, and returns their ids, such as 812_3.
func (c *client) submit(ctx context.Context, count int) (ids []string, err error) {
	output := filepath.Join(strings.ReplaceAll(c.logs, "%", "%%"), "%A_%a.log")
	if strings.Contains(c.logs, `\`) { // Slurm cannot take such a path, so the log lacks Slurm's own messages.
		output = os.DevNull
	}
	// The user's options come second, and so override these defaults. Slurm sends the signal 30 to 90 s before the limit.
	defaults := []string{"--job-name=" + c.name, "--nodes=1", "--signal=B:TERM@30", "--output=" + output, "--open-mode=append"}
	printed, err := run(ctx, c.script(), "sbatch",
		slices.Concat([]string{"--parsable", fmt.Sprintf("--array=1-%d", count)}, defaults, c.options.arguments)...)
	if err != nil {
		return nil, fmt.Errorf("%w:\n%w", ErrRefused, err)
	}
	match := jobIDLine.FindStringSubmatch(printed)
	if match == nil {
		return nil, fmt.Errorf("%w: it printed no job id, but %q", ErrRefused, printed)
	}
	if cluster := match[2]; cluster != "" && !slices.Contains(c.clusters, cluster) {
		c.clusters = append(c.clusters, cluster)
	}
	for index := range count {
		ids = append(ids, fmt.Sprintf("%s_%d", match[1], index+1))
	}
	return ids, nil
}

// scope returns the arguments that limit squeue and scancel to the user's own jobs.
func (c *client) scope() []string {
	arguments := []string{"--user=" + strconv.Itoa(os.Getuid())}
	if len(c.clusters) > 0 {
		arguments = append(arguments, "--clusters="+strings.Join(c.clusters, ","))
	}
	return arguments
}

// listing is a task as squeue shows it. The zero value stands for one that Slurm has forgotten.
type listing struct{ state, reason string }

// hasEnded reports whether the task has ended. It is false while Slurm cleans up after a task, since
// the final state is not known until then.
func (l listing) hasEnded() bool {
	return slices.Contains([]string{"", "COMPLETED", "CANCELLED", "FAILED", "TIMEOUT", "PREEMPTED", "NODE_FAIL", "BOOT_FAIL",
		"DEADLINE", "OUT_OF_MEMORY", "REVOKED"}, l.state)
}

// list returns the user's tasks by id. Asking by user costs the controller less than asking for several ids.
func (c *client) list(ctx context.Context) (map[string]listing, error) {
	printed, err := run(ctx, "", "squeue", append(c.scope(), "--noheader", "--all", "--array", "--states=all", "--format=%i|%T|%r")...)
	listings := map[string]listing{}
	for line := range strings.Lines(printed) {
		if fields := strings.SplitN(strings.TrimSpace(line), "|", 3); len(fields) == 3 {
			listings[fields[0]] = listing{fields[1], fields[2]}
		}
	}
	return listings, err
}

// cancel cancels tasks, or whole arrays, by id.
func (c *client) cancel(ctx context.Context, ids []string) error {
	if len(ids) == 0 { // scancel would cancel all of the user's jobs.
		return nil
	}
	_, err := run(ctx, "", "scancel", slices.Concat(c.scope(), []string{"--quiet"}, ids)...)
	return err
}

// cancelByName cancels the directory's tasks whose ids are not known.
func (c *client) cancelByName(ctx context.Context) error {
	_, err := run(ctx, "", "scancel", append(c.scope(), "--quiet", "--name="+c.name)...)
	return err
}
