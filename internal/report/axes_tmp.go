package report

import (
	"slices"

	"github.com/fracsweep/sweep/internal/formula"
	"github.com/fracsweep/sweep/schema"
)

func problemAxes(study schema.Study) []string {
	f := study.Formulas
	if f == nil {
		return nil
	}
	used := formula.Names(f.Initial + " " + f.Source + " " + f.Exact)
	return slices.DeleteFunc(slices.Clone(study.OwnAxes), func(name string) bool { return !slices.Contains(used, name) })
}
