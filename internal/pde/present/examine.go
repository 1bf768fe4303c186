package present

import (
	"fmt"
	"iter"
	"runtime"
	"slices"
	"sync"

	"github.com/fracsweep/sweep/internal/job"
	"github.com/fracsweep/sweep/internal/pde"
	"github.com/fracsweep/sweep/internal/pde/evidence"
	"github.com/fracsweep/sweep/internal/pde/study"
	"github.com/fracsweep/sweep/internal/report"
	"github.com/fracsweep/sweep/solver"
)

// mostExamined bounds the problems that a report examines without a check.
const mostExamined = 200

// examination is what package evidence found for one problem. Its rows differ only in their steps.
type examination struct {
	evidence.Findings
	rows []int
	err  error
}

// Examine examines every selected problem for a check, and otherwise an even sample.
func (pr *presenter) Examine() (warnings []string, objections iter.Seq[string]) {
	var problems [][]int
	if slices.ContainsFunc(pr.Selected, func(row int) bool { return !pr.examiner.IsKnownSound(pr.coarseError.At(row)) }) {
		problems = slices.Collect(pr.Varying.Groups(pr.Selected))
	}
	if pr.problemCount = len(problems); pr.Options.Check == nil {
		problems = report.Spread(problems, mostExamined)
	}
	pr.examined = make([]examination, len(problems))
	var workers sync.WaitGroup
	threads := runtime.GOMAXPROCS(0)
	for thread := range threads {
		workers.Go(func() {
			var jobs []evidence.Solved
			for i := thread; i < len(problems); i += threads {
				jobs = slices.Grow(jobs[:0], len(problems[i]))
				for _, row := range problems[i] {
					jobs = append(jobs, evidence.Solved{Job: pr.job(row), UMax: pr.uMax.At(row), Error: pr.coarseError.At(row)})
				}
				e := &pr.examined[i]
				e.rows = problems[i]
				e.Findings, e.err = pr.examiner.Examine(jobs)
			}
		})
	}
	workers.Wait()
	return pr.warnings(), pr.objections
}

// Foresee returns a warning if, in one of a grid's first problems, exact and source disagree or the
// reaction amplifies round-off. This is then known before the sweep spends its time, and even if its jobs fail.
func Foresee(grid *job.Grid) string {
	const mostJobs, mostProblems = 1000, 8
	if grid.Study.Kind.Name() != job.FirstKind {
		return ""
	}
	s := pde.StudyOf(grid.Study)
	examiner := evidence.New(s)
	hasTypedSource := examiner.Presumed() != evidence.Agrees
	if !hasTypedSource && s.Settings["problem.reaction"] == "" {
		return ""
	}
	var last study.Job
	jobs, problems := 0, 0
	for values := range grid.Jobs {
		j := study.JobFrom(values)
		if jobs++; jobs > mostJobs || problems == mostProblems {
			break
		}
		if examiner.SameProblem(last, j) {
			continue
		}
		last, problems = j, problems+1
		if text := amplifiedNoise(examiner.Noise(j), s.Dimensions() > 1, grid.Method == string(solver.Dense)); text != "" {
			return fmt.Sprintf("For %s, %s.", grid.Study.Describe(values), text)
		}
		if !hasTypedSource {
			continue
		}
		if found, _ := examiner.Examine([]evidence.Solved{{Job: j}}); found.Source == evidence.Disagrees {
			return fmt.Sprintf("For %s, %s.", grid.Study.Describe(values), disagreement(found))
		}
	}
	return ""
}

// examinationOf returns the examination of a row's problem, or nil if that problem was not examined.
func (pr *presenter) examinationOf(row int) *examination {
	i, found := slices.BinarySearchFunc(pr.examined, row, func(e examination, row int) int { return pr.Varying.Compare(e.rows[0], row) })
	if !found {
		return nil
	}
	return &pr.examined[i]
}

// findings returns what the examination found for a row's problem. It is empty if that problem was not examined.
func (pr *presenter) findings(row int) evidence.Findings {
	if e := pr.examinationOf(row); e != nil {
		return e.Findings
	}
	return evidence.Findings{Source: pr.examiner.Presumed()}
}
