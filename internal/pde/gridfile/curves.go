package gridfile

import (
	"fmt"

	"github.com/fracsweep/sweep/internal/job/observe"
)

// readCurves makes the curves part of the study.
func (r *reader) readCurves(stored observe.Curves) error {
	curves, err := r.ReadCurves(stored, r.study.CheckCurveName)
	if curves != nil {
		r.study.SetCurves(curves)
	}
	return err
}

// unusedCurves returns a warning for each curve that no formula calls.
func (r *reader) unusedCurves() (warnings []string) {
	if r.study.Curves == nil {
		return nil
	}
	used := r.spellings()
	if table := r.Top.Get("observe"); table != nil {
		for _, e := range table.Entries() {
			for _, name := range r.Symbols.Names(e.Text) {
				used[r.Fold(name)] = name
			}
		}
	}
	for _, c := range r.study.Curves {
		if used[c.Name] == "" {
			warnings = append(warnings, fmt.Sprintf(`Warning: no formula uses the curve %s. To use it, write %[1]s(t) in a formula under [problem].`, c.Name))
		}
	}
	return warnings
}
