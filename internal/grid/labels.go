package grid

import (
	"fmt"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/fracsweep/sweep/internal/grid/tomlfile"
	"github.com/fracsweep/sweep/internal/text/words"
)

const maxLabelLength = 100

// ReadLabels reads [labels]. Its keys may be the given names, in any letter case, or
// any other name that isColumn accepts.
func (r *Reader) ReadLabels(names []string, isColumn func(string) bool) error {
	table := r.Top.Get("labels")
	if table == nil {
		return nil
	}
	if err := r.RequireTable(table, "labels", `below it, for example, t = "time (min)"`); err != nil {
		return err
	}
	r.labels = map[string]string{}
	for _, e := range table.Entries() {
		name, text := e.Key, strings.Join(strings.Fields(e.Text), " ")
		if i := slices.IndexFunc(names, func(name string) bool { return r.Fold(name) == e.Key }); i >= 0 {
			name = names[i]
		} else if !isColumn(name) {
			remedy := "the names here are " + strings.Join(names, ", ") + ", and the columns of the results"
			if nearest := words.Nearest(e.Typed, names); len(nearest) > 1 {
				remedy = "did you mean " + nearest + "?"
			}
			return r.Refuse(e.Offset, fmt.Sprintf("there is no quantity %q to label", tomlfile.Shorten(e.Typed)), remedy)
		}
		switch {
		case !e.IsText() || text == "":
			return r.Refuse(e.Offset, fmt.Sprintf("the label of %s is %s, but must be some text in quotes", name, e.Describe()),
				`write, for example, t = "time (min)"; the values of an axis go under [grid]`)
		case utf8.RuneCountInString(text) > maxLabelLength:
			return r.Refuse(e.Offset, fmt.Sprintf("the label of %s is longer than the limit of %d characters", name, maxLabelLength), "shorten it")
		}
		r.labels[name] = tomlfile.Printable(text)
	}
	return nil
}
