// Package grid reads the parts of a grid file that mean the same for every kind of
// job: the axes under [grid], where, samples, fitted axes, [labels], [observe] and
// [refine]. It expands them to a [job.Grid].
//
// A kind of job calls these methods of a [Reader] in order, and stops at the first
// error. Every error is a *tomlfile.Error.
//
//  1. Open parses the file.
//  2. ReadCurves, ReadObserve and ReadLabels read those tables.
//  3. Declare takes the axes that the kind always has, and finds the user's own.
//  4. Compile reads the values of the axes, and checks every point.
//  5. Grid returns the result.
//
// Between the steps, the kind can read its own keys and make its own checks. The
// methods of [Space] let it examine a large grid without expanding all of it.
package grid

import (
	"cmp"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math"
	"os"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/fracsweep/sweep/internal/grid/tomlfile"
	"github.com/fracsweep/sweep/internal/job"
	"github.com/fracsweep/sweep/internal/job/observe"
	"github.com/fracsweep/sweep/internal/text/words"
)

const (
	maxFileBytes = 4 << 20
	maxPoints    = 100_000_000
)

// ErrEmpty is wrapped by the error for a grid file that has no keys.
var ErrEmpty = errors.New("the grid file is empty")

// Reader reads one grid file. The zero Reader reads a grid of plain axes.
type Reader struct {
	tomlfile.File
	Dialect
	*Space

	// AxisTable is [grid], and Refine is nil without [refine]. Open sets both.
	AxisTable tomlfile.Value
	Refine    *job.Refine
	// Observations is set by ReadObserve. It is nil without [observe].
	Observations *observe.Set
	// Own holds the user's own axes, which Declare finds. Until Compile, which sorts them by name, the kind may change
	// their fields. The kind must check that their names suit it.
	Own []*Axis

	source []byte
	labels map[string]string
	// data is set if the observations came from a data file.
	data *dataSource
	// dataNotices and dataPreview describe all data files that were read.
	dataNotices, dataPreview []string
	// samples is the value of the key "samples", or 0. sampledAxes counts the axes that are sampled.
	samples, sampledAxes int
}

// Dialect adapts a Reader to one kind of job. Every field is optional.
type Dialect struct {
	// ReadKey is called for each top-level key that the Reader does not know.
	// Without it, such keys are refused.
	ReadKey func(*tomlfile.Entry) error
	// NormalizeWord corrects the spelling of a text value that matches none of a key's choices; see OneOf.
	NormalizeWord func(string) string
	// HomeOf says where one of the kind's keys belongs, as in "under [grid]". It
	// returns "" for any other key.
	HomeOf func(key string) string
	// AdviseOnName may replace a formula's error, to explain an unknown name.
	AdviseOnName func(error) error
	// DomainRemedy says what to do about a value outside its axis's domain, or returns "".
	DomainRemedy func(a *Axis, value float64) string
	// ObserveKeys are further keys of [observe], which the kind reads itself.
	ObserveKeys []string
	// KeepWhole rounds a formula's value if it differs from a whole number only by round-off, as with 0.3/0.1. A user's
	// program would read 2.9999999999999996 as the count 2.
	KeepWhole bool
	// These go into messages: the name of an axis, the least that [grid] must hold,
	// a condition, and the name of a job's last time.
	ExampleAxis, ExampleGrid, ExampleWhere, EndTime string
	// IsSteady says that the jobs have no time. It must be set before [observe] is read.
	IsSteady bool
}

// ReadFile returns the contents of a grid file. If the file is too large, it returns
// just enough for Open to refuse it.
func ReadFile(path string) ([]byte, error) {
	data, err := readAtMost(path, maxFileBytes+1)
	if err == nil {
		return data, nil
	}
	remedy := "give the path of a grid file"
	if errors.Is(err, fs.ErrPermission) {
		remedy = "give yourself permission to read it"
	}
	return nil, &tomlfile.Error{Name: path, Cause: "cannot read the grid file: " + errors.Unwrap(err).Error(), Remedy: remedy, Err: err}
}

// readAtMost reads the start of a file. Every error is an *fs.PathError.
func readAtMost(path string, limit int64) ([]byte, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	return io.ReadAll(io.LimitReader(file, limit))
}

// Open parses the text of a grid file and reads its top-level keys. The path is for
// error messages and for finding data files.
func (r *Reader) Open(path string, text []byte) error {
	r.Name, r.source, r.Space = path, slices.Clone(text), &Space{}
	if len(text) > maxFileBytes {
		return r.Refuse(tomlfile.Nowhere, fmt.Sprintf("the file is larger than the limit of %d MiB", maxFileBytes>>20),
			"write long lists as ranges, such as { from = 0.1, to = 0.9, step = 0.001 }")
	}
	if err := r.Parse(text); err != nil {
		return err
	}
	if len(r.Top.Entries()) == 0 {
		return &tomlfile.Error{Name: path, Cause: ErrEmpty.Error(), Remedy: "write a grid in it", Err: ErrEmpty}
	}
	for _, e := range r.Top.Entries() {
		if err := r.readTopKey(e); err != nil {
			return err
		}
	}
	if !r.AxisTable.IsTable() {
		return r.Refuse(tomlfile.Nowhere, "there is no [grid] table", "add a line [grid], and below it at least "+cmp.Or(r.ExampleGrid, "one axis"))
	}
	return nil
}

func (r *Reader) readTopKey(e *tomlfile.Entry) (err error) {
	switch e.Key {
	case "where":
		if !e.IsText() {
			return r.Refuse(e.Offset, "where is "+e.Describe()+", but must be one condition in quotes",
				fmt.Sprintf("write, for example, where = %q", cmp.Or(r.ExampleWhere, "a > 1 and b < 2")))
		}
	case "samples":
		r.samples, err = r.wholeNumber(e, 1, maxPoints, "samples = 256")
	case "refine":
		return r.readRefine(e)
	case "grid":
		r.AxisTable = e.Value
		return r.RequireTable(e, "grid", "the axes below it")
	case "observe", "labels": // These have methods of their own.
	default:
		if r.ReadKey != nil {
			return r.ReadKey(e)
		}
		known := []string{"where", "samples", "grid", "observe", "refine", "labels"}
		return r.refuseKey(e, "at the top of the file", known, "use "+words.Alternatives(known))
	}
	return err
}

// refuseKey reports an unknown key. If one of the known keys is similar, it suggests
// that key in place of the given remedy.
func (r *Reader) refuseKey(e *tomlfile.Entry, place string, known []string, remedy string) error {
	// Two suggestions would mislead: "stop" is spelt like the key step but means the key to, and a one-letter key is
	// similar to every other one-letter key.
	if nearest := words.Nearest(e.Key, known); len(nearest) > 1 && e.Key != "stop" {
		remedy = "did you mean " + nearest + "?"
	}
	return r.Refuse(e.Offset, fmt.Sprintf("unknown key %q %s", tomlfile.Shorten(e.Typed), place), remedy)
}

// OneOf returns the index of a key's value among the names that the key allows.
func (r *Reader) OneOf(key string, value tomlfile.Value, names []string) (int, error) {
	remedy := "use " + words.Alternatives(names)
	if !value.IsText() {
		return 0, r.Refuse(value.Offset, fmt.Sprintf("%s is %s, but must be a name in quotes", key, value.Describe()), remedy)
	}
	i := slices.Index(names, value.Text)
	if i < 0 && r.NormalizeWord != nil {
		i = slices.Index(names, r.NormalizeWord(value.Text))
	}
	if i >= 0 {
		return i, nil
	}
	if nearest := words.Nearest(value.Text, names); nearest != "" {
		remedy = fmt.Sprintf("did you mean %q?", nearest)
	}
	return 0, r.Refuse(value.Offset, fmt.Sprintf("unknown %s %q", key, tomlfile.Shorten(value.Text)), remedy)
}

func (r *Reader) wholeNumber(e *tomlfile.Entry, fewest, most float64, example string) (int, error) {
	if e.IsNumber() && !groupedThousands.MatchString(e.Text) {
		if v := e.Float(); v >= fewest && v <= most && v == math.Round(v) {
			return int(v), nil
		}
	}
	return 0, r.Refuse(e.Offset, fmt.Sprintf("%s is %s, but must be a whole number from %s to %s", e.Key, e.Describe(), words.Number(fewest), words.Number(most)),
		"write, for example, "+example+", without quotes or separators")
}

// Grid returns the grid, after Compile. The kind must still set its Study, whose
// Numbers and Texts must be those of Names.
func (r *Reader) Grid() (*job.Grid, error) {
	g := &job.Grid{Source: r.source, Digest: sha256.Sum256(r.source), Labels: r.labels, Jobs: r.jobs, Fit: r.fit(), Refine: r.Refine}
	g.Notices, g.DataPreview = r.dataNotices, r.dataPreview
	for _, w := range r.dataWarnings() {
		if g.Notices = append(g.Notices, w.Text); g.Fit != nil {
			g.Fit.Warnings = append(g.Fit.Warnings, w)
		}
	}
	for _, a := range r.texts {
		g.Words = append(g.Words, a.Words)
	}
	g.Needs = map[string][]string{}
	for _, a := range r.ordered {
		for _, slot := range a.Needs {
			g.Needs[a.Name] = append(g.Needs[a.Name], r.Axes[slot].Name)
		}
		if a.steps != nil {
			g.Notices = append(g.Notices, a.steps.notices(a.Name)...)
		}
		if a.Entry != nil && (a.size > 1 || (a.interval != nil && !a.interval.fitted)) {
			g.Varied = append(g.Varied, a.Name)
		}
	}
	return g, r.checkSearch(g)
}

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
