package grid

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/fracsweep/sweep/internal/grid/datafile"
	"github.com/fracsweep/sweep/internal/grid/tomlfile"
	"github.com/fracsweep/sweep/internal/job/observe"
	"github.com/fracsweep/sweep/internal/text/words"
)

var observeKeys = slices.Concat(fileKeys, observe.Keys[:])

// ReadObserve reads [observe] into Observations. The points need the given number of
// coordinates, or more if the table names more. With 0, any of x, y, z and t will do. If
// stored is not nil, it is used in place of the table's values and its data file.
func (r *Reader) ReadObserve(dimensions int, stored *observe.Set) (err error) {
	table := r.Top.Get("observe")
	if table == nil {
		return nil
	}
	if err := r.RequireTable(table, "observe", `below it, for example, x = [0.25, 0.5] or file = "data.csv"`); err != nil {
		return err
	}
	hasFile, known := table.Get("file") != nil, slices.Concat(observeKeys, r.ObserveKeys)
	for _, e := range table.Entries() {
		switch q := slices.Index(observe.Keys[:], e.Key); {
		case !slices.Contains(known, e.Key):
			remedy := "the keys here are " + strings.Join(known, ", ")
			if r.HomeOf != nil && r.HomeOf(e.Key) != "" {
				remedy = "it belongs " + r.HomeOf(e.Key)
			}
			return r.refuseKey(e, "under [observe]", known, remedy)
		case e.Key == "where" && !hasFile:
			return r.Refuse(e.Offset, "where under [observe] picks rows of a data file, but there is none",
				`add file = "data.csv"; a condition on the jobs goes at the top of the file`)
		case slices.Contains(fileKeys, e.Key) && !hasFile:
			return r.Refuse(e.Offset, e.Key+" says how to read a data file, but there is none", `add file = "data.csv", or remove the line`)
		case q >= observe.U && !hasFile:
			return r.Refuse(e.Offset, e.Key+" comes from a data file, but there is none", `add file = "data.csv", with a row for each observation`)
		case q >= 0 && q < observe.T && dimensions > 0:
			dimensions = max(dimensions, q+1)
		}
	}
	switch {
	case stored != nil:
		r.Observations = stored
	case hasFile:
		if r.data, err = r.readDataFile(table, datafile.Request{Dimensions: cmp.Or(dimensions, observe.T), AnyCoordinates: dimensions == 0}); err == nil {
			r.Observations = new(r.data.Set) // A pointer into r.data would keep the file's text in memory.
		}
	default:
		r.Observations, err = r.readCombinations(table, dimensions)
	}
	if o := r.Observations; err == nil && o.X == nil && o.Y == nil && o.Z == nil && o.T == nil {
		return r.Refuse(table.Offset, "[observe] gives none of x, y, z and t", `add, for example, t = [1, 2], or with a file t = "the name of a column"`)
	}
	return err
}

func (r *Reader) endTime() string { return cmp.Or(r.EndTime, "end time") }

// readCombinations reads an [observe] that has no file, and so observes every
// combination of its coordinates.
func (r *Reader) readCombinations(table *tomlfile.Entry, dimensions int) (*observe.Set, error) {
	var values [observe.U][]float64
	count := 1.0
	for q := range values {
		e := table.Get(observe.Keys[q])
		if e == nil && q < dimensions {
			return nil, r.Refuse(table.Offset, "[observe] has no "+observe.Keys[q],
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
			return nil, r.Refuse(e.Offset, fmt.Sprintf("[observe] gives at least %s observations, over the limit of 100,000", words.Number(count)),
				"take fewer values; every combination of them is observed")
		}
		for i := range int(size) {
			values[q] = append(values[q], at(i))
		}
	}
	// x varies fastest.
	set, stride := &observe.Set{}, 1
	for q, column := range values {
		for i := 0; column != nil && i < int(count); i++ {
			// Adding 0 turns −0 into 0.
			*set.Columns()[q] = append(*set.Columns()[q], column[i/stride%len(column)]+0)
		}
		stride *= max(len(column), 1)
	}
	return set, nil
}

// readCoordinates reads a number, a list or a range.
func (r *Reader) readCoordinates(e *tomlfile.Entry) (size float64, at func(int) float64, err error) {
	elements := e.AsList()
	switch {
	case e.IsTable():
		s, err := r.readRange(e)
		if err != nil {
			return 0, nil, err
		}
		return s.count, s.at, nil
	case len(elements) == 0:
		return 0, nil, r.Refuse(e.Offset, e.Key+" is an empty list, so nothing is observed", "give it at least one value")
	}
	if err := r.checkDecimalCommas(e.Key, elements, true); err != nil {
		return 0, nil, err
	}
	values := make([]float64, len(elements))
	for i, element := range elements[:min(len(elements), observe.MaxCount)] {
		values[i] = math.NaN()
		if element.IsNumber() {
			values[i] = element.Float()
		} else if f, err := r.Symbols.Compile(element.Text, nil); err == nil && element.IsText() {
			values[i] = f.Eval(nil)
		}
		if !Finite.Holds(values[i]) {
			remedy := `give numbers or constants such as "pi/4", which all jobs share; a column's name needs file = "data.csv"`
			if e.Key == "t" {
				remedy += ", and without t each job is observed at its " + r.endTime()
			}
			return 0, nil, r.Refuse(element.Offset, fmt.Sprintf("%s holds %s where a finite number belongs", e.Key, element.Describe()), remedy)
		}
	}
	return float64(len(values)), func(i int) float64 { return values[i] }, nil
}

func (r *Reader) observeOffset(key string) int {
	table := r.Top.Get("observe")
	return cmp.Or(table.Get(key), table).Offset
}

// RefuseObservation reports a bad value of x, y, z or t at the line that gave it. If
// that is a row of a data file, the remedy also offers keep as a condition on the rows.
func (r *Reader) RefuseObservation(key string, observation int, cause, remedy, keep string) error {
	if e := r.Top.Get("observe").Get(key); r.data == nil || (e != nil && e.IsNumber()) {
		return r.Refuse(r.observeOffset(key), cause, remedy)
	}
	return r.refuseData(r.data, r.data.Refuse(observation, cause, fmt.Sprintf("%s; or leave such rows out with where = %q under [observe]", remedy, keep)))
}
