package report

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/fracsweep/sweep/internal/job"
	"github.com/fracsweep/sweep/internal/report/document"
	"github.com/fracsweep/sweep/internal/search"
	"github.com/fracsweep/sweep/internal/text/decimal"
	"github.com/fracsweep/sweep/internal/text/words"
)

// indistinctAIC is the difference in AIC below which the data support two models about equally.
const indistinctAIC = 2

// goodnessOfFit gives the figures by which a single fit can be compared with one in another directory.
func (m *modelSection) goodnessOfFit(f search.Fit) []document.Block {
	aic := f.AIC(m.Study.Observations)
	if !f.Converged() || math.IsNaN(aic) {
		return nil
	}
	return []document.Block{document.Paragraph(fmt.Sprintf("AIC = %s with %s, and R² = %s. Of two models of the same data, prefer the one with the lower AIC.",
		decimal.ToPlace(aic, -1), words.Count(f.Parameters, "parameter"), decimal.ToPlace(f.R2(m.Study.Observations), -4)))}
}

// aicComparison ranks the converged fits by AIC, and says whether the data prefer one.
func (m *modelSection) aicComparison(most int) []document.Block {
	data := m.Study.Observations
	fits := slices.DeleteFunc(slices.Clone(m.Fits), func(f search.Fit) bool { return !f.Converged() || math.IsNaN(f.AIC(data)) })
	if len(fits) < 2 {
		return nil
	}
	slices.SortStableFunc(fits, func(f, g search.Fit) int { return cmp.Compare(f.AIC(data), g.AIC(data)) })
	var jobs []job.Job
	for _, f := range fits {
		jobs = append(jobs, f.Best.Job)
	}
	excess := func(i int) float64 { return fits[i].AIC(data) - fits[0].AIC(data) }
	l, _ := m.jobListing("Comparison by AIC", jobs, most)
	l.value("parameters", func(i int) string { return strconv.Itoa(fits[i].Parameters) })
	l.value("R²", func(i int) string { return decimal.ToPlace(fits[i].R2(data), -4) })
	l.value("AIC", func(i int) string { return decimal.ToPlace(fits[i].AIC(data), -1) })
	l.value("above the lowest", func(i int) string { return decimal.ToPlace(excess(i), -1) })

	differing, _ := m.splitAxes(jobs)
	first, second := describeJob(differing, &jobs[0]), describeJob(differing, &jobs[1])
	verdict := fmt.Sprintf("By AIC, the data prefer %s. The next best, %s, is higher by %s.", first, second, decimal.ToPlace(excess(1), -1))
	if excess(1) <= indistinctAIC {
		verdict = fmt.Sprintf("AIC is lowest for %s, but the data hardly tell it from %s.", first, second)
	}
	return []document.Block{&l.Table, document.Paragraph(verdict)}
}
