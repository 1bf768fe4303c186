package present

import (
	"fmt"
	"io"

	"github.com/fracsweep/sweep/internal/text/words"
	"github.com/fracsweep/sweep/solver"
)

// A report may solve jobs, to judge an order or to draw a curve. The limits are on
// estimated cost, so the same directory always gives the same report.
const (
	// reportSeconds limits the total time of the jobs that a report solves.
	reportSeconds = 1
	// checkSeconds limits all the jobs that a check solves, and checkJobSeconds any one of them.
	checkSeconds, checkJobSeconds = 120, 30
	mostSolveBytes                = 1 << 30
	// progressSeconds is the estimated solving time between two progress messages.
	progressSeconds = 5
)

// budget limits the time that a report spends on solving jobs.
type budget struct {
	total, perJob float64
	// progress receives messages about long work, and about the first job that is refused.
	progress io.Writer

	// spent is the estimated seconds so far. Progress is next reported when spent passes nextLine.
	spent, nextLine float64
	solved          int
	hasRefused      bool
}

func reportBudget() *budget {
	return &budget{total: reportSeconds, perJob: reportSeconds, progress: io.Discard}
}

func checkBudget(progress io.Writer) *budget {
	return &budget{total: checkSeconds, perJob: checkJobSeconds, progress: progress, nextLine: reportSeconds}
}

// spend reports whether a job of this cost may be solved, and if so counts it.
func (b *budget) spend(cost solver.Cost) bool {
	if cost.Seconds > min(b.perJob, b.total-b.spent) || cost.Bytes > mostSolveBytes {
		if !b.hasRefused {
			fmt.Fprintf(b.progress, "Some series are judged from their stored rows alone: a check solves jobs for at most %v s in all, "+
				"and none that needs over %v s or %d GiB.\n", b.total, b.perJob, mostSolveBytes>>30)
		}
		b.hasRefused = true
		return false
	}
	if b.spent+cost.Seconds > b.nextLine {
		fmt.Fprintf(b.progress, "Solving job %s for the check, after about %.0f s of at most %v s.\n", words.Grouped(b.solved+1), b.spent, b.total)
		b.nextLine = b.spent + progressSeconds
	}
	b.spent += cost.Seconds
	b.solved++
	return true
}
