package report

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/fracsweep/sweep/internal/dataset"
	"github.com/fracsweep/sweep/internal/formula"
	"github.com/fracsweep/sweep/internal/grid/datafile"
	"github.com/fracsweep/sweep/internal/job"
	"github.com/fracsweep/sweep/internal/text/words"
)

const secondsColumn = "solve_seconds"

// asksForOrders reports whether the options override any part of a grid's job.Orders.
func (o Options) asksForOrders() bool {
	return o.Step != "" || len(o.Errors)+len(o.Values)+len(o.Series) > 0
}

// isTableFile reports whether a path is named like a file of results.
func isTableFile(path string, info fs.FileInfo) bool {
	return !info.IsDir() && slices.Contains([]string{".csv", ".tsv", ".txt", ".dat", ".xlsx", ".parquet"}, strings.ToLower(filepath.Ext(path)))
}

func (o Options) explainFile(path string) error {
	n := o.Names
	return Usagef("%s is a file, not a results directory: for its orders, name its columns with %s, and %s or %s, as in %[2]s h %[3]s max_error", path, n.Step, n.Error, n.Value)
}

// openFile presents a CSV or Parquet file as the rows of a study. The columns that the options name
// become its parameters and outputs, under the names that the options use.
func openFile(path string, o Options) (*Rows, error) {
	data, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	if o.Step == "" || len(o.Errors)+len(o.Values) == 0 {
		return nil, o.explainFile(path)
	}
	inStep, inWhere := formula.Symbols{}.Names(o.Step), formula.Symbols{}.Names(o.Where)
	table, err := datafile.ReadTable(data, slices.Concat([]string{o.Step}, inStep, o.Errors, o.Values, o.Series))
	if err != nil {
		return nil, inFile(path, err)
	}
	if table.Rows == 0 {
		return nil, fmt.Errorf("%s has no rows below its header", path)
	}
	study := &job.Study{Name: strings.TrimSuffix(filepath.Base(path), filepath.Ext(path))}
	r := &Rows{Dir: path, Snapshot: &dataset.Snapshot{Rows: table.Rows}, Study: study, Options: o,
		columns: map[string]Column{}, Texts: map[string][]string{}, file: table}

	// A name in a formula need not name a column, since it may name a function.
	isOther := func(name string) bool {
		c, err := table.Find(name)
		return c == nil && err == nil && formula.Reserved(name) != ""
	}
	if c, _ := table.Find(o.Step); c != nil && !formula.IsName(o.Step) {
		inStep = []string{o.Step}
	}
	for _, group := range []struct {
		option       string
		names        []string
		needsNumbers bool
	}{
		{o.Names.Series, o.Series, false},
		{o.Names.Step, slices.DeleteFunc(inStep, isOther), true},
		{o.Names.Where, slices.DeleteFunc(inWhere, isOther), false},
	} {
		for _, name := range group.names {
			if err := r.loadFromFile(group.option, name, group.needsNumbers); err != nil {
				return nil, err
			}
			r.addParameter(name)
		}
	}
	for i, name := range slices.Concat(o.Errors, o.Values) {
		option := o.Names.Value
		if i < len(o.Errors) {
			option = o.Names.Error
		}
		if err := r.loadFromFile(option, name, true); err != nil {
			return nil, err
		}
		study.Outputs = append(study.Outputs, job.Output{Name: name})
	}
	for _, name := range []string{"seconds", secondsColumn} {
		if c, _ := table.Find(name); c != nil && c.Numbers != nil {
			r.columns[secondsColumn] = c.Numbers
		}
	}
	if o.Seconds && !r.hasSeconds() {
		return nil, Usagef("%s needs a column of numbers called seconds or %s, and %s has none", o.Names.Seconds, secondsColumn, path)
	}
	return r, nil
}

func (r *Rows) hasSeconds() bool { return r.file == nil || r.columns[secondsColumn] != nil }

// loadFromFile makes one of the file's columns known by a name that an option gave.
func (r *Rows) loadFromFile(option, name string, needsNumbers bool) error {
	c, err := r.file.Find(name)
	switch {
	case err != nil:
		return inFile(r.Dir, err)
	case c == nil:
		var names []string
		for _, c := range r.file.Columns {
			names = append(names, c.Name)
		}
		return Usagef("%s: %s has no column %q; %s", option, r.Dir, name, suggest(name, "columns", names))
	case c.Numbers != nil:
		r.columns[name] = c.Numbers
		return nil
	case needsNumbers:
		return inFile(r.Dir, c.NotNumbers)
	}
	r.columns[name], r.Texts[name] = positionsOf(c.Texts)
	return nil
}

// positionsOf lists the distinct texts of a column in the order in which they first come, and gives each row's position in that list.
func positionsOf(column []string) (positions Column, texts []string) {
	positions, positionOf := make(Column, len(column)), map[string]int{}
	for row, text := range column {
		if _, isKnown := positionOf[text]; !isKnown {
			positionOf[text], texts = len(texts), append(texts, text)
		}
		positions[row] = float64(positionOf[text])
	}
	return positions, texts
}

// addParameter adds a loaded column to the study of a file, unless it is there already.
func (r *Rows) addParameter(name string) {
	switch s := r.Study; {
	case r.parameterColumn(name).Name != "":
	case r.Texts[name] != nil:
		s.Parameters, s.Texts = append(s.Parameters, job.TextParameter(name, len(s.Texts))), append(s.Texts, name)
	default:
		s.Parameters, s.Numbers = append(s.Parameters, job.NumberParameter(name, len(s.Numbers))), append(s.Numbers, name)
	}
}

// suggest proposes the name that was probably meant, or else lists all the names. noun is the plural
// noun that describes them.
func suggest(name, noun string, names []string) string {
	if nearest := words.Nearest(name, names); nearest != "" && len(name) > 1 {
		return fmt.Sprintf("did you mean %q?", nearest)
	}
	var quoted []string
	for _, name := range names {
		quoted = append(quoted, fmt.Sprintf("%q", name))
	}
	return "its " + noun + " are " + words.Shorten(strings.Join(quoted, ", "), 300)
}

func inFile(path string, err error) error {
	if failure, ok := errors.AsType[*datafile.Error](err); ok && failure.Line > 0 {
		return fmt.Errorf("%s:%d: %w", path, failure.Line, err)
	}
	return fmt.Errorf("%s: %w", path, err)
}
