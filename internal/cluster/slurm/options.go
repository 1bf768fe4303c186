package slurm

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/fracsweep/sweep/internal/text/words"
)

// Options are the user's own options for sbatch. The zero value has none.
type Options struct {
	arguments []string
	// cpus is the number of CPUs that the options ask for, or 0. It serves as a guess until a worker reports its threads.
	cpus int
}

// reserved lists the options of sbatch that would defeat the fleet, with the reason.
var reserved = []struct{ short, long, reason string }{
	{"-a", "--array", "sweep chooses the number of tasks"},
	{"", "--wrap", "sweep writes the batch script"},
	{"-W", "--wait", "sbatch must return at once"},
	{"", "--test-only", "it would queue no task"},
	{"-Q", "--quiet", "sweep needs the job id that sbatch prints"},
}

// ParseOptions splits text at the spaces outside quotes. It leaves all but a few checks to sbatch.
func ParseOptions(text string) (Options, error) {
	arguments, _, closed := words.Arguments(text)
	if !closed {
		return Options{}, errors.New("a quote is not closed")
	}
	cpusPerTask, tasks := 1, 1
	for rest := arguments; len(rest) > 0; {
		word := rest[0]
		if len(word) < 2 || word[0] != '-' || word == "--" { // sbatch would run it as the batch script.
			return Options{}, fmt.Errorf("%q is not an option; give options of sbatch, such as --time=2:00:00", word)
		}
		name, value, hasValue := strings.Cut(word, "=")
		if word[1] != '-' {
			name, value, hasValue = word[:2], word[2:], len(word) > 2
		}
		if rest = rest[1:]; !hasValue && len(rest) > 0 && !strings.HasPrefix(rest[0], "-") {
			value, rest = rest[0], rest[1:]
		}
		for _, option := range reserved {
			if name == option.short || name == option.long {
				return Options{}, fmt.Errorf("leave out %s, because %s", name, option.reason)
			}
		}
		count, _ := strconv.Atoi(value) // sbatch judges anything else.
		switch name {
		case "-c", "--cpus-per-task":
			cpusPerTask = count
		case "-n", "--ntasks", "--ntasks-per-node":
			tasks = count
		case "-N", "--nodes":
			if !slices.Contains([]string{"1", "1-1"}, value) {
				return Options{}, fmt.Errorf("leave out %s, because a worker uses one node; ask for more workers instead", name)
			}
		}
	}
	return Options{arguments, max(cpusPerTask*tasks, 0)}, nil
}
