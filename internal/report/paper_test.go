package report_test

import (
	"regexp"
	"strings"
	"testing"

	"github.com/fracsweep/sweep/internal/report"
	"github.com/fracsweep/sweep/internal/report/document"
	"github.com/fracsweep/sweep/internal/sweeptest"
)

func TestOneTableHoldsSchemesParametersAndNorms(t *testing.T) {
	dir := sweeptest.Run(t, `
problem = "advection-dispersion"
[grid]
scheme = ["wsgd", "grunwald"]
alpha = 0.5
beta = [1.2, 1.5, 1.8]
cells = [4, 8, 16]
`)
	latex := func(o report.Options) string {
		o.Format = "latex"
		text := regexp.MustCompile(`(?m)^%.*`).ReplaceAllString(render(t, dir, o), "")
		if n := strings.Count(text, `\begin{table}`); n != 1 {
			t.Errorf("%d tables:\n%s", n, text)
		}
		wantNoText(t, text, "cn", "rem1", "wsgd", "beta ==", "add finer", "stage")
		return text
	}
	wantText(t, latex(report.Options{Stage: "rem1"}), "{WSGD} & \\multicolumn{2}{c}{shifted Gr", "after one extrapolation", "The order is below the expected order")

	o := report.Options{Norm: "max,l2", Seconds: true, Where: "scheme == 'wsgd' and not beta == 2",
		Reference: document.Reference{Caption: `Errors for $\beta < 2$ & 50% of τ, at $5 or $6`, Label: "tab:a"}}
	wantText(t, latex(o), `max error & order & $L$$^2$ error & order & est. time (s)`, `$\beta$ = 1.2`, `$\beta$ = 1.8`,
		`\caption{Errors for $\beta < 2$ \& 50\% of $\tau$, at \$5 or \$6} \label{tab:a}`)

	both, l2 := series(t, dir, o, 6), series(t, dir, report.Options{Norm: "l2", Where: o.Where}, 3)
	for i, s := range l2 {
		wantNear(t, "the second norm", last(both[3+i]).Error, *last(s).Error, 0)
	}
}
