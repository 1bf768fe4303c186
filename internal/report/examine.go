package report

import (
	"cmp"
	"fmt"
	"runtime"
	"slices"
	"sync"

	"github.com/fracsweep/sweep/internal/pde/evidence"
	"github.com/fracsweep/sweep/internal/search"
	"github.com/fracsweep/sweep/schema"
)

// mostExamined bounds the problems that a report examines without a check.
const mostExamined = 200

// examination is what package evidence shows about the rows that share their
// parameters, and so a problem.
type examination struct {
	evidence.Findings
	rows []int
	err  error
}

// examine examines every selected problem for a check, and otherwise an even sample.
func (s *source) examine() error {
	s.examiner, s.isBox = evidence.New(s.study), s.study.Dimensions() > 1
	if err := s.loadJobs(); err != nil {
		return err
	}
	uMax, uErr := s.column("u_max")
	coarseError, err := s.column("cn_err_max")
	if err = cmp.Or(uErr, err); err != nil {
		return err
	}
	problems := s.problemsToExamine(coarseError)
	s.examined = make([]examination, len(problems))
	var workers sync.WaitGroup
	threads := runtime.GOMAXPROCS(0)
	for thread := range threads {
		workers.Go(func() {
			var jobs []evidence.Solved
			for i := thread; i < len(problems); i += threads {
				jobs = slices.Grow(jobs[:0], len(problems[i]))
				for _, row := range problems[i] {
					jobs = append(jobs, evidence.Solved{Job: s.job(row), UMax: uMax.at(row), Error: coarseError.at(row)})
				}
				e := &s.examined[i]
				e.rows = problems[i]
				e.Findings, e.err = s.examiner.Examine(jobs)
			}
		})
	}
	workers.Wait()
	return nil
}

func (s *source) problemsToExamine(coarseError column) (problems [][]int) {
	if !slices.ContainsFunc(s.rows, func(row int) bool { return !s.examiner.IsKnownSound(coarseError.at(row)) }) {
		return nil
	}
	problems = slices.Collect(s.problems)
	if s.problemCount = len(problems); s.isChecked {
		return problems
	}
	return spread(problems, mostExamined)
}

// Foresee returns a warning if exact and source disagree in one of a grid's first
// problems, so that this is known before the sweep spends its time.
func Foresee(grid *schema.Grid) string {
	const mostJobs, mostProblems = 1000, 8
	examiner := evidence.New(grid.Study)
	if examiner.Presumed() == evidence.Agrees {
		return ""
	}
	// Whatever fails here, the sweep meets and explains.
	round, err := search.For(grid).Next(nil)
	if err != nil || round.Jobs == nil {
		return ""
	}
	var last schema.Job
	jobs, problems := 0, 0
	for job := range round.Jobs {
		if jobs++; jobs > mostJobs || problems == mostProblems {
			break
		}
		if examiner.SameProblem(last, job) {
			continue
		}
		last, problems = job, problems+1
		if found, _ := examiner.Examine([]evidence.Solved{{Job: job}}); found.Source == evidence.Disagrees {
			return fmt.Sprintf("For %s, %s.", grid.Study.Describe(job), disagreement(found))
		}
	}
	return ""
}

// problems yields the selected rows in groups that differ only in their steps.
func (s *source) problems(yield func([]int) bool) {
	for from, to := 0, 0; from < len(s.rows); from = to {
		for to < len(s.rows) && compareRows(s.varying, s.rows[from], s.rows[to]) == 0 {
			to++
		}
		if !yield(s.rows[from:to]) {
			return
		}
	}
}

// loadJobs loads the columns that job needs.
func (s *source) loadJobs() error {
	for _, p := range s.tables.Parameters {
		if p.SetNumber != nil {
			if _, err := s.column(p.Name); err != nil {
				return err
			}
		}
	}
	return nil
}

// job returns a row's job, with the steps that it used for the typed ones.
func (s *source) job(row int) (j schema.Job) {
	for _, p := range s.tables.Parameters {
		if p.SetNumber != nil {
			p.SetNumber(&j, s.columns[p.Name].at(row))
		}
	}
	j.Scheme = string(schemes[int(s.scheme.at(row))])
	j.TypedH, j.TypedTau = cmp.Or(j.TypedH, j.H()), cmp.Or(j.TypedTau, j.Tau())
	return j
}

// findings are those on a row's problem. They are empty if it was not examined.
func (s *source) findings(row int) evidence.Findings {
	i, found := slices.BinarySearchFunc(s.examined, row, func(e examination, row int) int { return compareRows(s.varying, e.rows[0], row) })
	if found {
		return s.examined[i].Findings
	}
	return evidence.Findings{Source: s.examiner.Presumed()}
}
