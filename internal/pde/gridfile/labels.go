package gridfile

import (
	"fmt"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/pelletier/go-toml/v2/unstable"

	"github.com/fracsweep/sweep/internal/pde/study"
	"github.com/fracsweep/sweep/internal/text/words"
)

const maxLabelLength = 100

// readLabels reads the table [labels]. It spells each key as the results do.
func (r *reader) readLabels() error {
	table := r.top.byKey["labels"]
	if table == nil {
		return nil
	}
	if table.kind != unstable.Table {
		return r.refuse(table.offset, "labels must be a table", `write [labels] on a line of its own, and below it, for example, t = "time (min)"`)
	}
	s := r.grid.Study
	names := slices.Concat(s.OwnAxes, []string{"x", "y", "z"}[:s.Dimensions()], []string{"t", "u"}, axisKeys)
	r.grid.Labels = map[string]string{}
	for _, e := range table.entries {
		name, text := e.key, strings.Join(strings.Fields(e.text), " ")
		if i := slices.IndexFunc(names, func(name string) bool { return foldKey(name) == e.key }); i >= 0 {
			name = names[i]
		} else if !r.isColumn(s, name) {
			remedy := "the names here are " + strings.Join(names, ", ") + ", and the columns of the results"
			if nearest := words.Nearest(e.typed, names); len(nearest) > 1 {
				remedy = "did you mean " + nearest + "?"
			}
			return r.refuse(e.offset, fmt.Sprintf("there is no quantity %q to label", study.Shorten(e.typed)), remedy)
		}
		switch {
		case e.kind != unstable.String || text == "":
			return r.refuse(e.offset, fmt.Sprintf("the label of %s is %s, but must be some text in quotes", name, e.describe()),
				`write, for example, t = "time (min)"; the values of an axis go under [grid]`)
		case utf8.RuneCountInString(text) > maxLabelLength:
			return r.refuse(e.offset, fmt.Sprintf("the label of %s is longer than the limit of %d characters", name, maxLabelLength), "shorten it")
		}
		r.grid.Labels[name] = printable(text)
	}
	return nil
}
