package grid

import (
	"fmt"
	"slices"
	"strings"

	"github.com/fracsweep/sweep/internal/formula"
	"github.com/fracsweep/sweep/internal/grid/datafile"
	"github.com/fracsweep/sweep/internal/grid/tomlfile"
	"github.com/fracsweep/sweep/internal/job/observe"
)

var curveKeys = slices.Concat(fileKeys, []string{"t", "u"})

// ReadCurves reads the tables [curves.NAME], and adds their functions to r.Symbols. If stored
// is not nil, it is used in place of the data files. checkName refuses a name that the kind needs.
func (r *Reader) ReadCurves(stored observe.Curves, checkName func(string) error) (curves observe.Curves, _ error) {
	const example = `below it, for example, file = "inlet.csv"`
	tables := r.Top.Get(observe.CurvesSetting)
	if tables == nil {
		return nil, nil
	}
	if err := r.RequireTable(tables, "curves.NAME", example); err != nil {
		return nil, err
	}
	for _, table := range tables.Entries() {
		if !table.IsTable() {
			return nil, r.Refuse(table.Offset, "a curve needs a name, and a table of its own", "write [curves.inlet] on a line of its own, and "+example)
		}
		if err := checkName(table.Key); err != nil {
			return nil, r.Refuse(table.Offset, err.Error(), "rename the curve, here and in the formulas")
		}
		if err := r.checkCurveKeys(table); err != nil {
			return nil, err
		}
		if i := slices.IndexFunc(stored, func(c formula.Curve) bool { return c.Name == table.Key }); i >= 0 {
			curves = append(curves, stored[i])
			continue
		}
		source, err := r.readDataFile(table, datafile.Request{Curve: table.Key})
		if err != nil {
			return nil, err
		}
		curve, err := source.Curve(table.Key)
		if err != nil {
			return nil, r.refuseData(source, err)
		}
		curves = append(curves, curve)
	}
	slices.SortFunc(curves, func(a, b formula.Curve) int { return strings.Compare(a.Name, b.Name) })
	r.Symbols = r.Symbols.WithCurves(curves)
	return curves, nil
}

func (r *Reader) checkCurveKeys(table *tomlfile.Entry) error {
	for _, e := range table.Entries() {
		if !slices.Contains(curveKeys, e.Key) {
			return r.refuseKey(e, "under [curves."+table.Key+"]", curveKeys, "the keys here are "+strings.Join(curveKeys, ", "))
		}
	}
	if table.Get("file") == nil {
		return r.Refuse(table.Offset, fmt.Sprintf("the curve %s has no file", table.Key), `add file = "inlet.csv", with a row for each point`)
	}
	return nil
}
