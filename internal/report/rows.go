package report

import (
	"cmp"
	"fmt"
	"io"
	"os"
	"slices"

	"github.com/fracsweep/sweep/internal/dataset"
	"github.com/fracsweep/sweep/internal/grid/datafile"
	"github.com/fracsweep/sweep/internal/job"
	"github.com/fracsweep/sweep/internal/report/convergence"
)

// Column holds a value for each row, or a single one that all rows share. Null is NaN.
type Column []float64

// At returns a row's value.
func (c Column) At(row int) float64 {
	if len(c) == 1 {
		return c[0]
	}
	return c[row]
}

// Rows is the part of a results directory that a report is about. A row is known
// by its position in the directory's columns, which are read when first needed.
type Rows struct {
	Dir      string
	Snapshot *dataset.Snapshot
	Study    *job.Study
	Options  Options
	// Progress is for lines that say what a slow report is doing.
	Progress io.Writer
	// IsOverview says that the report is the short one that ends a sweep.
	IsOverview bool
	// Texts lists the values of each column of text, in the order of tables. A
	// presenter may set a list before the column is read. Otherwise it is sorted.
	Texts map[string][]string

	// Description comes from the presenter. The fields after it are set from then on.
	Description
	// Selected lists the rows that the report shows, sorted by parameters and then steps.
	Selected []int
	// Varying are the Parameters that differ among those rows.
	Varying Parameters

	// ForPaper is set while pictures or LaTeX are written, since those use a paper's terms and give no advice.
	ForPaper bool

	// file is set if Dir is a file. Snapshot then has nothing but the number of rows.
	file      *datafile.Table
	presenter Presenter
	where     *condition
	columns   map[string]Column
	// spare is a buffer for the next column. Most columns prove constant, and return their buffer.
	spare []float64
	// grid is the last that was submitted. It is nil if it was not read, or if gridErr is set.
	grid    *job.Grid
	gridErr error
}

func open(dir string, o Options) (*Rows, error) {
	if info, err := os.Stat(dir); (err != nil || !info.IsDir()) && o.asksForOrders() {
		return openFile(dir, o)
	} else if err == nil && isTableFile(dir, info) {
		return nil, o.explainFile(dir)
	}
	snapshot, err := dataset.Read(dir)
	if err != nil {
		return nil, err
	}
	study := snapshot.Manifest.Study
	return &Rows{Dir: dir, Snapshot: snapshot, Study: study, Options: o, columns: map[string]Column{}, Texts: map[string][]string{}}, nil
}

// selectRows asks the presenter for the parameters, and keeps the rows that Options.Where accepts.
func (r *Rows) selectRows() (err error) {
	var present NewPresenter
	if r.file == nil {
		present = r.Options.Presenters[r.Study.Kind.Name()]
		// A huge grid is slow to read, so its labels are skipped unless the report needs it anyway.
		if r.Snapshot.Rows <= mostOverviewRows || r.Observes() || present == nil {
			r.grid, r.gridErr = r.Snapshot.Grid()
		}
	}
	if n := r.Options.Names; present == nil {
		present = newPlainPresenter
	} else if r.Options.asksForOrders() {
		return Usagef("%s, %s, %s and %s are for files and for a program's outputs; in %s, choose the error with %s and %s, and the step with %s",
			n.Step, n.Error, n.Value, n.Series, r.Dir, n.Stage, n.Norm, n.By)
	}
	r.presenter = present(r)
	if r.Description, err = r.presenter.Describe(); err != nil {
		return err
	}
	r.Selected = indexes(r.Snapshot.Rows)
	if r.Options.Where != "" {
		if err := r.applyCondition(); err != nil {
			return err
		}
	}
	r.sortRows()
	return nil
}

// sortRows sorts the selected rows, and finds the parameters that vary among them.
func (r *Rows) sortRows() {
	for _, p := range r.Parameters {
		if p.Varies = p.variesIn(r.Selected); p.Varies {
			r.spare = slices.Grow(r.spare, len(r.Selected))
			p.tellApart(r.Selected, r.spare)
		}
	}
	r.Varying = r.Parameters.Filter(func(p *Parameter) bool { return p.Varies })
	keys := slices.Clone(r.Varying)
	for _, step := range r.Steps {
		keys = append(keys, &Parameter{Column: step.Count})
	}
	slices.SortFunc(r.Selected, func(a, b int) int { return cmp.Or(keys.Compare(a, b), a-b) })
}

// Column returns a column of the table runs. Text is given as positions in Texts.
func (r *Rows) Column(name string) (Column, error) {
	if c, ok := r.columns[name]; ok {
		return c, nil
	}
	read := r.Snapshot.AppendNumbers
	if r.parameterColumn(name).Text != nil {
		read = r.appendTextPositions
	}
	values, err := read(r.spare, name)
	r.spare = nil
	if err != nil {
		return nil, err
	}
	if len(values) > 1 && !slices.ContainsFunc(values, func(v float64) bool { return cmp.Compare(v, values[0]) != 0 }) {
		r.spare, values = values[:0], []float64{values[0]}
	}
	r.columns[name] = values
	return values, nil
}

func (r *Rows) appendTextPositions(positions []float64, name string) ([]float64, error) {
	codes, labels, err := r.Snapshot.Labels(name)
	if err != nil {
		return nil, err
	}
	if r.Texts[name] == nil {
		r.Texts[name] = append([]string{}, slices.Sorted(slices.Values(labels))...)
	}
	ofCode := make([]float64, len(labels))
	for code, label := range labels {
		if ofCode[code] = float64(slices.Index(r.Texts[name], label)); ofCode[code] < 0 {
			return nil, fmt.Errorf("%s has rows of the %s %q, which this release does not know: use a newer one", r.Dir, name, label)
		}
	}
	if len(labels) == 1 { // All rows share the one value.
		return ofCode, nil
	}
	positions = slices.Grow(positions, len(codes))
	for _, code := range codes {
		positions = append(positions, ofCode[code])
	}
	return positions, nil
}

// Parameter returns a column with its symbol. It keeps the first error of a series
// of calls in err, and reads nothing once that is set.
func (r *Rows) Parameter(name string, err *error) *Parameter {
	p := &Parameter{Name: name, Symbol: r.Label(name, r.symbol(name))}
	if *err == nil {
		p.Column, *err = r.Column(name)
	}
	p.texts = r.Texts[name]
	return p
}

// parameterColumn returns the study's parameter with a name, or else the zero Column.
func (r *Rows) parameterColumn(name string) (c job.Column[job.Job]) {
	if i := slices.IndexFunc(r.Study.Parameters, func(c job.Column[job.Job]) bool { return c.Name == name }); i >= 0 {
		return r.Study.Parameters[i]
	}
	return c
}

// valueOf returns a function that gives a row's value of a column or of a step.
func (r *Rows) valueOf(name string) (func(row int) float64, error) {
	for _, step := range r.Steps {
		if step.Name == name && !isStored(r.parameterColumn(name)) {
			return step.Size, nil
		}
	}
	c, err := r.Column(name)
	return c.At, err
}

// symbol stands for a column in sentences, and in tables if the grid gives it no label.
func (r *Rows) symbol(name string) string { return cmp.Or(r.parameterColumn(name).Symbol, name) }

// Label is the grid's label for a quantity, or else the fallback.
func (r *Rows) Label(quantity, fallback string) string {
	if r.grid == nil {
		return fallback
	}
	return cmp.Or(r.grid.Labels[quantity], fallback)
}

// isStored reports whether a column holds one of a job's values, and is not derived from them.
func isStored(c job.Column[job.Job]) bool { return c.SetNumber != nil || c.SetText != nil }

// loadJobs reads the columns that the method job needs.
func (r *Rows) loadJobs() error {
	for _, c := range r.Study.Parameters {
		if isStored(c) {
			if _, err := r.Column(c.Name); err != nil {
				return err
			}
		}
	}
	return nil
}

// job returns a row's job. A value that has no column is 0.
func (r *Rows) job(row int) job.Job {
	j := r.Study.NewJob()
	for _, c := range r.Study.Parameters {
		if c.SetNumber != nil {
			c.SetNumber(&j, r.columns[c.Name].At(row))
		} else if c.SetText != nil {
			c.SetText(&j, r.Texts[c.Name][int(r.columns[c.Name].At(row))])
		}
	}
	return j
}

// RowsByID maps job ids to rows. It fails if one file repeats the rows of another.
func (r *Rows) RowsByID() (map[job.ID]int, error) {
	rowOf := make(map[job.ID]int, r.Snapshot.Rows)
	return rowOf, r.Snapshot.EachID(func(id job.ID) bool {
		_, isRepeat := rowOf[id]
		rowOf[id] = len(rowOf)
		return !isRepeat
	})
}

// point is a row's place among the rows that differ from it only in their steps.
func (r *Rows) point(row int) (p convergence.Point) {
	if len(r.Steps) > 0 {
		p.Cells = r.Steps[0].Count.At(row)
	}
	if len(r.Steps) > 1 {
		p.Steps = r.Steps[1].Count.At(row)
	}
	return p
}

// Finest returns the finest row of each set of parameters, or every row if there is only one set.
func (r *Rows) Finest() (finest []int) {
	if len(r.Varying) == 0 {
		return slices.Clone(r.Selected)
	}
	for rows := range r.Varying.Groups(r.Selected) {
		finest = append(finest, rows[len(rows)-1])
	}
	return finest
}

// Observes reports whether the study has observations.
func (r *Rows) Observes() bool { return r.Study.Observations != nil }

// IsMeasured reports whether the observations have measured values, so that each row has a misfit.
func (r *Rows) IsMeasured() bool { return r.Observes() && r.Study.Observations.Measured != nil }

// Searches reports whether the last grid fits or refines.
func (r *Rows) Searches() bool { return r.grid != nil && r.grid.Searches() }

// NeedsOrders reports whether the report must show orders. A report on observations or searches must show them only if
// the options ask for them.
func (r *Rows) NeedsOrders() bool {
	return (!r.Observes() && !r.Searches()) || r.Options.Check != nil || r.Options.By != "" || r.Options.Norm != "" || r.Options.asksForOrders()
}

func indexes(n int) []int {
	all := make([]int, n)
	for i := range all {
		all[i] = i
	}
	return all
}
