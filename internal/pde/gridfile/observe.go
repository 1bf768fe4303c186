package gridfile

import (
	"errors"
	"fmt"
	"io/fs"
	"math"
	"path/filepath"
	"slices"
	"strings"

	"github.com/pelletier/go-toml/v2/unstable"

	"github.com/fracsweep/sweep/internal/grid/datafile"
	"github.com/fracsweep/sweep/internal/job/observe"
	"github.com/fracsweep/sweep/internal/pde/notation"
	"github.com/fracsweep/sweep/internal/pde/study"
	"github.com/fracsweep/sweep/internal/text/words"
)

var observeKeys = slices.Concat([]string{"file", "where"}, observe.Keys[:])

// observing is what the reader knows of the table [observe].
type observing struct {
	table item
	// stored, unless nil, takes the place of the data file.
	stored *observe.Set
	// path and reading are set once a data file has been read.
	path    string
	reading *datafile.Reading
}

// readObservations makes the observations part of the study.
func (r *reader) readObservations() error {
	e := r.top.byKey["observe"]
	if e == nil {
		return nil
	}
	if e.kind != unstable.Table {
		return r.refuse(e.offset, "observe must be a table", "write [observe] on a line of its own, and below it, for example, x = [0.25, 0.5] or file = \"data.csv\"")
	}
	r.observing.table = e.item
	for _, e := range e.entries {
		if err := r.checkObserveKey(e); err != nil {
			return err
		}
	}
	set := r.observing.stored
	var err error
	switch {
	case set != nil:
	case e.byKey["file"] != nil:
		set, err = r.readDataFile()
	default:
		set, err = r.readCombinations()
	}
	if err == nil {
		r.grid.Study.Observe(set)
	}
	return err
}

func (r *reader) checkObserveKey(e *entry) error {
	q := slices.Index(observe.Keys[:], e.key)
	switch dimensions := r.grid.Study.Dimensions(); {
	case !slices.Contains(observeKeys, e.key):
		remedy := "the keys here are " + strings.Join(observeKeys, ", ")
		if nearest := words.Nearest(e.key, observeKeys); nearest != "" && len(nearest) > 1 {
			remedy = "did you mean " + nearest + "?"
		} else if slices.Contains(keysOf(""), e.key) || slices.Contains(keysOf("problem"), e.key) || slices.Contains(axisKeys, e.key) {
			remedy = "it belongs" + strings.TrimPrefix(homeOf(e.key, nil), ",")
		}
		return r.refuse(e.offset, fmt.Sprintf("unknown key %q under [observe]", study.Shorten(e.typed)), remedy)
	case q >= dimensions && q < observe.T:
		return r.refuse(e.offset, fmt.Sprintf("the problem has no direction %s, since dimensions is %d", e.key, dimensions),
			fmt.Sprintf("remove the line, or set dimensions = %d under [problem]", q+1))
	case r.observing.table.byKey["file"] != nil:
	case e.key == "where":
		return r.refuse(e.offset, "where under [observe] picks rows of a data file, but there is none",
			`add file = "data.csv"; a condition on the jobs goes at the top of the file`)
	case q >= observe.U:
		return r.refuse(e.offset, e.key+" comes from a data file, but there is none", `add file = "data.csv", with a row for each observation`)
	}
	return nil
}

// readCombinations reads a table without a file.
func (r *reader) readCombinations() (*observe.Set, error) {
	var values [observe.U][]float64
	count := 1.0
	for q := range values {
		e := r.observing.table.byKey[observe.Keys[q]]
		if e == nil && q < r.grid.Study.Dimensions() {
			return nil, r.refuse(r.observing.table.offset, "[observe] has no "+observe.Keys[q],
				fmt.Sprintf(`add, for example, %s = [0.25, 0.5], or take the points from file = "data.csv"`, observe.Keys[q]))
		}
		if e == nil {
			continue
		}
		size, at, err := r.readCoordinates(e)
		if err != nil {
			return nil, err
		}
		if count *= size; count > observe.MaxCount {
			return nil, r.refuse(e.offset, fmt.Sprintf("[observe] gives at least %s observations, over the limit of 100,000", words.Number(count)),
				"take fewer values; every combination of them is observed")
		}
		for i := range int(size) {
			values[q] = append(values[q], at(i))
		}
	}
	return observe.Combine(values), nil
}

// readCoordinates reads a number, a list or a range.
func (r *reader) readCoordinates(e *entry) (size float64, at func(int) float64, err error) {
	elements := []item{e.item}
	switch {
	case e.kind == unstable.Table:
		s, err := r.readRange(e)
		if err != nil {
			return 0, nil, err
		}
		return s.count, s.at, nil
	case e.kind == unstable.Array && len(e.elements) == 0:
		return 0, nil, r.refuse(e.offset, e.key+" is an empty list, so nothing is observed", "give it at least one value")
	case e.kind == unstable.Array:
		elements = e.elements
		if err := r.checkListCommas(&axis{name: e.key, slot: firstOwnSlot, typed: &e.item}); err != nil {
			return 0, nil, err
		}
	}
	values := make([]float64, len(elements))
	for i, element := range elements[:min(len(elements), observe.MaxCount)] {
		values[i] = math.NaN()
		if element.isNumber() {
			values[i] = element.float()
		} else if f, err := notation.Symbols.Compile(element.text, nil); err == nil && element.kind == unstable.String {
			values[i] = f.Eval(nil)
		}
		if !(math.Abs(values[i]) <= math.MaxFloat64) {
			remedy := `give numbers or constants such as "pi/4", which all jobs share; a column's name needs file = "data.csv"`
			if e.key == "t" {
				remedy += ", and without t each job is observed at its t_end"
			}
			return 0, nil, r.refuse(element.offset, fmt.Sprintf("%s holds %s where a finite number belongs", e.key, element.describe()), remedy)
		}
	}
	return float64(len(values)), func(i int) float64 { return values[i] }, nil
}

func (r *reader) readDataFile() (*observe.Set, error) {
	o, request := &r.observing, datafile.Request{Symbols: notation.Symbols, Dimensions: r.grid.Study.Dimensions()}
	for _, e := range o.table.entries {
		q := slices.Index(observe.Keys[:], e.key)
		switch {
		case q >= 0 && e.isNumber():
			request.Quantities[q].Number = new(e.float())
		case q >= 0 && e.kind != unstable.String:
			return nil, r.refuse(e.offset, fmt.Sprintf("%s is %s, but with a file each row is one observation", e.key, e.describe()),
				"give a column's name, one number, or a formula of columns")
		case e.kind != unstable.String || strings.TrimSpace(e.text) == "":
			return nil, r.refuse(e.offset, fmt.Sprintf("%s is %s, but must be some text in quotes", e.key, e.describe()), "fill it in, or remove the line")
		case q >= 0:
			request.Quantities[q].Text = e.text
		case e.key == "where":
			request.Where = e.text
		default:
			o.path = filepath.FromSlash(e.text)
		}
	}
	request.Name = filepath.Base(o.path)
	if !filepath.IsAbs(o.path) {
		o.path = filepath.Join(filepath.Dir(r.name), o.path)
	}
	data, err := readAtMost(o.path, datafile.MaxFileBytes+1)
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		err = pathErr.Err
	}
	if err != nil {
		return nil, r.refuse(o.table.byKey["file"].offset, fmt.Sprintf("cannot read the data file %s: %v", o.path, err),
			"give the path of a file that you may read, from the grid file's folder")
	}
	if o.reading, err = datafile.Read(data, request); err != nil {
		fault, _ := errors.AsType[*datafile.Error](err)
		return nil, r.refuseData(fault)
	}
	return new(o.reading.Set), nil // The copy lets go of the file's text.
}

// refuseData places a fault in the data file, or at the key that asked for it.
func (r *reader) refuseData(fault *datafile.Error) error {
	if fault.Key != "" {
		return r.refuse(r.observeOffset(fault.Key), fault.Cause, fault.Remedy)
	}
	return &Error{Name: r.observing.path, Line: fault.Line, Cause: fault.Cause, Remedy: fault.Remedy, source: study.Shorten(strings.TrimSpace(fault.Source))}
}

func (r *reader) observeOffset(key string) int {
	if e := r.observing.table.byKey[key]; e != nil {
		return e.offset
	}
	return r.observing.table.offset
}

// checkObservations refuses an observation that lies outside some job's domain or time.
// A fit may reach its bounds, which its first points do not.
func (r *reader) checkObservations() error {
	if fault := r.checkExtents(); fault != nil || r.grid.Fitted == nil {
		return fault
	}
	trials := r.axes[slotTrial]
	defer func(first axis) { *trials = first }(*trials)
	trials.size, trials.value = 1<<len(r.grid.Fitted), func(i int, _ []float64) float64 { return float64(-1 - i) }
	return r.checkExtents()
}

func (r *reader) checkExtents() (fault error) {
	set := r.grid.Study.Observations
	if set == nil {
		return nil
	}
	// Only the least and the greatest value of each quantity can be the first to lie outside.
	var ends [observe.U][]int
	for q := range ends {
		if values := *set.Columns()[q]; values != nil {
			ends[q] = []int{slices.Index(values, slices.Min(values)), slices.Index(values, slices.Max(values))}
		}
	}
	for q, ends := range ends {
		if ends == nil || fault != nil {
			continue
		}
		r.sampleJobs(r.extentSlots(q), 1_000_000, func(job study.Job, at func() string) bool {
			extent := r.model.Extents(job)[q]
			for _, i := range ends {
				// A fit avoids a corner at which a formula has no value.
				if fault == nil && !math.IsNaN(extent.To) && !extent.Holds((*set.Columns()[q])[i]) {
					fault = r.refuseOutside(q, i, extent, at())
				}
			}
			return fault == nil
		})
	}
	return fault
}

// extentSlots returns the slots that the extent of a coordinate or of t depends on.
func (r *reader) extentSlots(q int) []int {
	if q == observe.T {
		return []int{slotTEnd}
	}
	table := append([]string{"problem"}, boxTables[:]...)[q]
	names := notation.Symbols.Names(r.grid.Study.Text(table+".origin") + " " + r.grid.Study.Text(table+".length"))
	slots := []int{slotLength}
	for slot, name := range r.variables {
		if slices.Contains(names, name) {
			slots = append(slots, slot)
		}
	}
	return slots
}

func (r *reader) refuseOutside(q, observation int, extent study.Extent, at string) error {
	o, key, values := r.observing, observe.Keys[q], *r.grid.Study.Observations.Columns()[q]
	v := values[observation]
	cause := fmt.Sprintf("%s = %s lies outside the domain, which runs from %s to %s%s", key, words.Number(v), words.Number(extent.From), words.Number(extent.To), at)
	remedy, keep := "check its unit, or widen the domain with origin and length under [problem]", fmt.Sprintf("%s <= %s", key, words.Number(extent.To))
	switch {
	case q == observe.T && v < 0:
		cause, remedy = fmt.Sprintf("t = %s lies before the start, which is t = 0", words.Number(v)), "count the time from the start"
	case q == observe.T:
		cause = fmt.Sprintf("t = %s lies after t_end, which is %s%s", words.Number(v), words.Number(extent.To), at)
		remedy = fmt.Sprintf("check its unit, or raise t_end under [grid] to at least %s", words.Number(v))
	}
	if v < extent.From {
		keep = fmt.Sprintf("%s >= %s", key, words.Number(extent.From))
	}
	if e := o.table.byKey[key]; o.reading == nil || (e != nil && e.isNumber()) {
		return r.refuse(r.observeOffset(key), cause, remedy)
	}
	return r.refuseData(o.reading.Refuse(observation, cause, fmt.Sprintf("%s; or leave such rows out with where = %q under [observe]", remedy, keep)))
}

func (r *reader) observeNotices() []string {
	if r.observing.reading == nil {
		return nil
	}
	var notices []string
	for _, notice := range r.observing.reading.Notices {
		notices = append(notices, printable(notice))
	}
	return notices
}
