package sweeptest

import (
	"encoding/json"
	"maps"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
)

var decimalNumber = regexp.MustCompile(`\d+\.\d+([eE][-+]?\d+)?`)

// WantSameOutput checks that two outputs of a command are equal, apart from
// round-off in the numbers that they print in full.
func WantSameOutput(tb testing.TB, command, got, want string) {
	tb.Helper()
	sameNumber := func(a, b string) bool {
		x, _ := strconv.ParseFloat(a, 64) // The pattern matches only numbers.
		y, _ := strconv.ParseFloat(b, 64)
		return a == b || min(len(a), len(b)) > 10 && math.Abs(x-y) <= 1e-9*y
	}
	sameLine := func(a, b string) bool {
		return a == b || slices.Equal(decimalNumber.Split(a, -1), decimalNumber.Split(b, -1)) &&
			slices.EqualFunc(decimalNumber.FindAllString(a, -1), decimalNumber.FindAllString(b, -1), sameNumber)
	}
	got, want = withoutFitAdditions(got), withoutFitAdditions(want)
	if strings.Contains(command, "--format latex") {
		got, want = latexFindings(got), latexFindings(want)
	}
	gotLines, wantLines := strings.Split(got, "\n"), strings.Split(want, "\n")
	for i := range min(len(gotLines), len(wantLines)) {
		if !sameLine(gotLines[i], wantLines[i]) {
			tb.Errorf("line %d of `%s` is\n%.1000s\nwant\n%.1000s", i+1, command, gotLines[i], wantLines[i])
			return
		}
	}
	if len(gotLines) != len(wantLines) {
		tb.Errorf("`%s` prints %d lines, want %d", command, len(gotLines), len(wantLines))
	}
}

var footnoteMark = regexp.MustCompile(`\\textsuperscript\{[a-z]+\}`)

// latexFindings keeps the warnings, the bodies of the tables with the places of their footnotes, and all that
// follows the LaTeX. Captions, heads, footnotes and comments are wording, which a release may improve.
func latexFindings(output string) string {
	latex, rest, _ := strings.Cut(output, "\n\\sweepend\n")
	var kept []string
	inBody := false
	for line := range strings.SplitSeq(latex, "\n") {
		inBody = line == `\midrule` || (inBody && line != `\bottomrule` && !strings.HasPrefix(line, `\midrule[`))
		if (inBody && strings.Contains(line, " & ")) || strings.Contains(line, "Warning:") {
			kept = append(kept, footnoteMark.ReplaceAllString(line, "*"))
		}
	}
	return strings.Join(append(kept, rest), "\n")
}

// WantSameFit compares the JSON reports of two runs of one fit. Round-off
// changes the path that a fit takes, so the fitted values and the ends of their
// intervals need only agree within 1% of the interval's width.
func WantSameFit(tb testing.TB, gotJSON, wantJSON string) {
	tb.Helper()
	var got, want []map[string]any
	for text, records := range map[*string]*[]map[string]any{&gotJSON: &got, &wantJSON: &want} {
		if err := json.Unmarshal([]byte(withoutFitAdditions(*text)), records); err != nil {
			tb.Fatalf("%v in the report\n%s", err, *text)
		}
	}
	if len(got) != len(want) || len(want) == 0 {
		tb.Fatalf("the fit has %d values, want %d", len(got), len(want))
	}
	for i := range want {
		got, want := got[i], want[i]
		if fields := slices.Sorted(maps.Keys(want)); !slices.Equal(slices.Sorted(maps.Keys(got)), fields) {
			tb.Fatalf("the report has the record %v, want the fields %v", got, fields)
		}
		for field := range want {
			same := got[field] == want[field]
			switch field {
			case "value", "low", "high":
				same = math.Abs(number(got[field])-number(want[field])) <= 0.01*(number(want["high"])-number(want["low"]))
			case "misfit", "mesh_error":
				same = math.Abs(number(got[field])/number(want[field])-1) <= 0.01
			case "job_id": // An id depends on every digit of the fitted values.
				continue
			}
			if !same {
				tb.Errorf("%s of the fitted %v is %v, want %v", field, want["axis"], got[field], want[field])
			}
		}
	}
}

// number returns a JSON number, or NaN for any other value so that comparisons fail.
func number(value any) float64 {
	if x, ok := value.(float64); ok {
		return x
	}
	return math.NaN()
}
