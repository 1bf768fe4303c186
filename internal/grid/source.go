package grid

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/fracsweep/sweep/internal/grid/datafile"
	"github.com/fracsweep/sweep/internal/grid/tomlfile"
	"github.com/fracsweep/sweep/internal/job/observe"
)

// fileKeys are the keys of [observe] or of a curve that say how to read its data file.
var fileKeys = []string{"file", "where", "lines", "sheet", "missing", "since", "time_unit", "date_order"}

// dataSource is a data file that a table of the grid has read.
type dataSource struct {
	*datafile.Reading
	table *tomlfile.Entry
	path  string
}

// readDataFile completes the request from the keys of a table, and reads the table's file.
func (r *Reader) readDataFile(table *tomlfile.Entry, request datafile.Request) (*dataSource, error) {
	request.Symbols, request.EndTime, request.IsSteady = r.Symbols, r.endTime(), r.IsSteady
	for _, e := range table.Entries() {
		if err := r.readFileKey(e, &request); err != nil {
			return nil, err
		}
	}
	if since := table.Get("since"); since != nil && request.TimeUnit == "" {
		return nil, r.Refuse(since.Offset, "since needs the unit of t", `add time_unit = "s", "min", "h" or "d"`)
	} else if e := cmp.Or(table.Get("time_unit"), table.Get("date_order")); since == nil && e != nil {
		return nil, r.Refuse(e.Offset, e.Key+" is for a column of dates, which needs since", `add the time at which t is 0, as in since = "2017-04-25 17:25", or remove this line`)
	}
	source := &dataSource{table: table, path: filepath.FromSlash(table.Get("file").Text)}
	request.Name = filepath.Base(source.path)
	if !filepath.IsAbs(source.path) {
		source.path = filepath.Join(filepath.Dir(r.Name), source.path)
	}
	data, err := readAtMost(source.path, datafile.MaxFileBytes+1)
	if err != nil {
		return nil, r.Refuse(table.Get("file").Offset, fmt.Sprintf("cannot read the data file %s: %v", source.path, errors.Unwrap(err)),
			"give the path of a file that you may read, from the grid file's folder")
	}
	if source.Reading, err = datafile.Read(data, request); err != nil {
		return nil, r.refuseData(source, err)
	}
	for _, notice := range source.Notices {
		r.dataNotices = append(r.dataNotices, tomlfile.Printable(notice))
	}
	for _, line := range source.Preview {
		r.dataPreview = append(r.dataPreview, tomlfile.Printable(line))
	}
	return source, nil
}

// readFileKey reads one of fileKeys or of observe.Keys into the request. It ignores other keys.
func (r *Reader) readFileKey(e *tomlfile.Entry, request *datafile.Request) (err error) {
	choose := func(names []string) (string, error) {
		i, err := r.OneOf(e.Key, e.Value, names)
		return names[i], err
	}
	switch q := slices.Index(observe.Keys[:], e.Key); {
	case q < 0 && !slices.Contains(fileKeys, e.Key):
	case e.Key == "lines":
		return r.readLines(e, request)
	case e.Key == "missing":
		return r.readMissing(e, request)
	case e.Key == "time_unit":
		request.TimeUnit, err = choose(datafile.TimeUnits)
	case e.Key == "date_order":
		request.DateOrder, err = choose(datafile.DateOrders)
	case e.Key == "since" && e.Text != "": // It may be one of TOML's own dates.
		request.Since = e.Text
	case q >= 0 && e.IsNumber():
		request.Quantities[q] = datafile.Quantity{Number: new(e.Float()), Typed: e.Text}
	case q >= 0 && !e.IsText():
		return r.Refuse(e.Offset, fmt.Sprintf("%s is %s, but with a file each row is one observation", e.Key, e.Describe()),
			"give a column's name, one number, or a formula of columns")
	case !e.IsText() || strings.TrimSpace(e.Text) == "":
		return r.Refuse(e.Offset, fmt.Sprintf("%s is %s, but must be some text in quotes", e.Key, e.Describe()), "fill it in, or remove the line")
	case q >= 0:
		request.Quantities[q].Text = e.Text
	case e.Key == "where":
		request.Where = e.Text
	case e.Key == "sheet":
		request.Sheet = e.Text
	}
	return err
}

func (r *Reader) readLines(e *tomlfile.Entry, request *datafile.Request) (err error) {
	const example = "lines = { from = 33, to = 68 }"
	if !e.IsTable() {
		return r.Refuse(e.Offset, "lines is "+e.Describe()+", but must be a range", "write, for example, "+example+", where either bound may be left out")
	}
	bounds := map[string]*int{"from": &request.FirstLine, "to": &request.LastLine}
	for _, bound := range e.Entries() {
		if bounds[bound.Key] == nil {
			return r.refuseKey(bound, "in lines", []string{"from", "to"}, "write, for example, "+example)
		}
		if *bounds[bound.Key], err = r.wholeNumber(bound, 1, math.MaxInt32, example); err != nil {
			return err
		}
	}
	if request.LastLine != 0 && request.LastLine < request.FirstLine {
		return r.Refuse(e.Offset, "lines ends before it starts", "swap from and to")
	}
	return nil
}

func (r *Reader) readMissing(e *tomlfile.Entry, request *datafile.Request) error {
	for _, element := range e.AsList() {
		text := strings.TrimSpace(element.Text)
		switch number, err := strconv.ParseFloat(text, 64); {
		case element.IsNumber() && Finite.Holds(element.Float()):
			request.MissingNumbers = append(request.MissingNumbers, element.Float())
		case !element.IsText() && !element.IsNumber():
			return r.Refuse(element.Offset, "missing holds "+element.Describe()+", but takes numbers and texts", `write, for example, missing = [-99, "n.d."]`)
		case err == nil && Finite.Holds(number):
			request.MissingNumbers = append(request.MissingNumbers, number)
		default:
			request.MissingWords = append(request.MissingWords, text)
		}
	}
	return nil
}

// refuseData reports a *datafile.Error at its line in the data file, or at its key in the grid.
func (r *Reader) refuseData(source *dataSource, err error) error {
	failure, _ := errors.AsType[*datafile.Error](err)
	if failure.Key != "" {
		return r.Refuse(cmp.Or(source.table.Get(failure.Key), source.table).Offset, failure.Cause, failure.Remedy)
	}
	return &tomlfile.Error{Name: source.path, Line: failure.Line, Cause: failure.Cause, Remedy: failure.Remedy, Source: tomlfile.Shorten(strings.TrimSpace(failure.Source))}
}
