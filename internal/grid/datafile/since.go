package datafile

import (
	"fmt"
	"slices"
	"strings"
	"time"
)

// TimeUnits are the values of time_unit, and unitSeconds their lengths.
var (
	TimeUnits   = []string{"s", "min", "h", "d"}
	unitSeconds = []float64{1, 60, 3600, 86400}
)

const dayInWords = "2 January 2006"

// timeline turns the dates and times in a file into the time since the request's Since.
type timeline struct {
	since    stamp
	sinceDay time.Time
	unit     float64
	// orders holds, for each column that needed it, the orders of day, month and year that suit all its dates.
	orders map[int][]string
	// first is the first date that was read, whose zone all later dates must share unless the key since gives a zone.
	first     *stamp
	firstLine int
	// lastClock is the previous row's time of day, in a file without dates.
	lastClock time.Duration
	read      timesRead
	// readsT is set while t is computed, and columnsOfT lists the columns from which t takes dates and times.
	readsT     bool
	columnsOfT []int
	// zoneColumn is the column that names each row's time zone, or -1.
	zoneColumn int
}

// usgsZones are the offsets from UTC, in hours, of the names in the column tz_cd of a USGS file.
var usgsZones = map[string]time.Duration{
	"UTC": 0, "GMT": 0, "AST": -4, "ADT": -3, "EST": -5, "EDT": -4, "CST": -6, "CDT": -5, "MST": -7, "MDT": -6,
	"PST": -8, "PDT": -7, "AKST": -9, "AKDT": -8, "HST": -10, "HDT": -9, "SST": -11, "GST": 10,
}

// findZoneColumn returns the column tz_cd, or -1. If columns are named only by number, it uses the
// first row that starts with USGS.
func (f *file) findZoneColumn() int {
	if !f.isMadeUp {
		return slices.Index(f.names, "tz_cd")
	}
	for line := range strings.Lines(f.body[:min(len(f.body), headerBytes)]) {
		if cells, _, _ := f.split(nil, line); len(cells) == len(f.names) && cells[0] == "USGS" {
			return slices.IndexFunc(cells, func(cell string) bool { _, known := usgsZones[cell]; return known })
		}
	}
	return -1
}

// takesTimesFrom reports whether the current value may read a column's dates. The formula of a measured
// value may read them only if the formula of t does too, as for a baseline that drifts. Any other date
// there is a number that a spreadsheet has mangled.
func (f *file) takesTimesFrom(column int) bool {
	return f.timeline != nil && (!f.measuring || slices.Contains(f.timeline.columnsOfT, column))
}

// timesRead describes the dates and times that a formula has read in the current row.
type timesRead struct {
	dates, clocks int
	dateColumn    int
	day           time.Time
	clock         time.Duration
}

func (t timesRead) String() string {
	if t.dates == 0 {
		return t.clock.String() + " after midnight"
	}
	return t.day.Add(t.clock).Format("2006-01-02 15:04:05.999")
}

// newTimeline returns nil for a request without Since.
func newTimeline(r Request) (*timeline, error) {
	if r.Since == "" {
		return nil, nil
	}
	const asISO = `write it as in since = "2017-04-25 17:25"`
	since, ok := parseStamp(r.Since)
	if !ok {
		return nil, &Error{Key: "since", Cause: "since is " + quote(r.Since) + ", which is not a date and time", Remedy: asISO}
	}
	t := &timeline{since: since, unit: unitSeconds[slices.Index(TimeUnits, r.TimeUnit)], orders: map[int][]string{}}
	if !since.hasDate() {
		return t, nil
	}
	const nearYear = 2020 // A year of two digits is then from 1971 to 2070.
	orders := since.validOrders(nearYear)
	if slices.Contains(orders, r.DateOrder) {
		orders = []string{r.DateOrder}
	}
	t.sinceDay, _ = since.day(orders[0], nearYear)
	if other, found := since.otherDay(orders, nearYear); found {
		day, _ := since.day(other, nearYear)
		return nil, &Error{Key: "since", Cause: fmt.Sprintf("since could mean %s or %s", t.sinceDay.Format(dayInWords), day.Format(dayInWords)), Remedy: asISO}
	}
	return t, nil
}

// stampAt parses a cell of the current row. Between spaces, AM or PM is a cell of its own.
func (f *file) stampAt(column int) (stamp, bool) {
	cell := f.cells[column]
	if next := column + 1; next < len(f.cells) && (strings.EqualFold(f.cells[next], "am") || strings.EqualFold(f.cells[next], "pm")) {
		cell += " " + f.cells[next]
	}
	return parseStamp(cell)
}

// elapsed returns the value of a cell with a date or a time. A time of day counts from
// midnight, so that it can be added to a date from another column.
func (f *file) elapsed(s stamp, column int) (float64, error) {
	t, cell := f.timeline, quote(f.cells[column])
	if t.readsT && !slices.Contains(t.columnsOfT, column) {
		t.columnsOfT = append(t.columnsOfT, column)
	}
	t.read.clocks, t.read.clock = t.read.clocks+oneIf(s.hasClock), t.read.clock+s.clock
	switch {
	case !s.hasDate() && t.since.hasDate():
		return s.clock.Seconds() / t.unit, nil
	case !s.hasDate():
		return (s.clock - t.since.clock).Seconds() / t.unit, nil
	case !t.since.hasDate():
		return 0, f.row.refuse(cell+" has a date, but since has none", "give it one, as in since = "+cell)
	}
	day, err := f.dayOf(s, column)
	if err != nil {
		return 0, err
	}
	t.read.dates, t.read.dateColumn, t.read.day = t.read.dates+1, column, day
	if t.zoneColumn >= 0 && !s.hasZone {
		hours, known := usgsZones[f.cells[t.zoneColumn]]
		s.offset, s.hasZone = hours*time.Hour, known
	}
	if t.first == nil {
		t.first, t.firstLine = new(s), f.row.line
	}
	clock := s.clock - t.since.clock
	switch {
	case s.hasZone != t.first.hasZone:
		return 0, f.row.refuse(fmt.Sprintf("only one of the times on lines %d and %d has a time zone", t.firstLine, f.row.line), "give all of them a zone, or none")
	case t.since.hasZone && !s.hasZone:
		return 0, f.row.refuse(cell+" has no time zone, but since has one",
			fmt.Sprintf("give since by the file's own clock, as in since = %q", t.sinceDay.Add(t.since.clock).Format(time.DateTime)))
	case t.since.hasZone:
		clock -= s.offset - t.since.offset
	case s.offset != t.first.offset:
		start := t.sinceDay.Add(t.since.clock - t.first.offset).In(time.FixedZone("", int(t.first.offset.Seconds())))
		return 0, f.row.refuse(fmt.Sprintf("%s is in another time zone than line %d, and since has none", cell, t.firstLine),
			fmt.Sprintf("give it one, as in since = %q", start.Format(time.RFC3339)))
	}
	return (float64(day.Unix()-t.sinceDay.Unix()) + clock.Seconds()) / t.unit, nil
}

// dayOf returns the day that a date means, unless it could mean two.
func (f *file) dayOf(s stamp, column int) (time.Time, error) {
	orders, year := s.orders, f.timeline.sinceDay.Year()
	switch {
	case len(orders) == 1:
	case slices.Contains(orders, f.request.DateOrder):
		orders = []string{f.request.DateOrder}
	default:
		if orders = f.ordersOf(column); len(orders) == 0 {
			return time.Time{}, f.row.refuse("the dates in the column "+quote(f.names[column])+" are not all in one order of day, month and year",
				`correct them; date_order = "dmy" or date_order = "mdy" shows the first that differs`)
		}
	}
	day, ok := s.day(orders[0], year)
	if !ok {
		return day, f.row.refuse(fmt.Sprintf("%s is no date in the order %s", quote(f.cells[column]), orders[0]), "correct it, or change date_order")
	}
	if other, found := s.otherDay(orders, year); found {
		otherDay, _ := s.day(other, year)
		return day, f.row.refuse(fmt.Sprintf("%s could mean %s or %s", quote(f.cells[column]), day.Format(dayInWords), otherDay.Format(dayInWords)),
			fmt.Sprintf("add date_order = %q for the first or date_order = %q for the second under %s", orders[0], other, f.request.table()))
	}
	return day, nil
}

// ordersOf lists the field orders in which all dates of a column are valid.
func (f *file) ordersOf(column int) []string {
	orders, known := f.timeline.orders[column]
	if known {
		return orders
	}
	orders, year := slices.Clone(DateOrders), f.timeline.sinceDay.Year()
	f.preview(func(cells []string) {
		if s, ok := parseStamp(cells[column]); ok && len(s.orders) > 1 {
			orders = slices.DeleteFunc(orders, func(order string) bool {
				// A two-digit year rarely comes first, so that order counts only if it gives a date near since.
				day, exists := s.day(order, year)
				return !exists || !slices.Contains(s.orders, order) || (order == "ymd" && max(day.Year()-year, year-day.Year()) > 1)
			})
		}
	})
	f.timeline.orders[column] = orders
	return orders
}

// checkTimesRead refuses a value of t that did not come from one whole date and time.
// isFirst says that no row has been taken yet.
func (f *file) checkTimesRead(isFirst bool) error {
	t := f.timeline
	switch read := t.read; {
	case read.dates+read.clocks == 0:
		return f.row.refuse("since is set, but t takes no date or time from this row", "set t to the column of dates, or remove since and time_unit")
	case read.dates > 1 || read.clocks > 1:
		return f.row.refuse("t takes more than one date or time of day from this row", "set t to one column that has both, or to the sum of a date and a time of day")
	case read.dates == 0 && t.since.hasDate():
		return f.row.refuse("t is a time of day without a date",
			fmt.Sprintf(`add the column of dates, as in t = "date + time", or for times of one day write since = %q`, t.sinceDay.Add(t.since.clock).Format(time.TimeOnly)))
	case read.dates == 0 && read.clock < t.lastClock:
		return f.row.refuse("the time of day is earlier than in the row before, so it may belong to the next day",
			`add the column of dates, as in t = "date + time", and give since a date; or sort the rows`)
	case read.dates == 0:
		t.lastClock = read.clock
	case read.clocks == 0 && isFirst:
		return f.checkUnusedClock(read.dateColumn)
	}
	return nil
}

// checkUnusedClock looks for a time of day in a row from which t took only a date. A time that follows the date surely
// belongs to that date. A time elsewhere may be something else, such as how long a sample took.
func (f *file) checkUnusedClock(dateColumn int) error {
	for column := range f.names {
		if s, ok := f.stampAt(column); !ok || s.hasDate() {
			continue
		}
		remedy := fmt.Sprintf(`write t = "%s + %s"`, f.reference(dateColumn), f.reference(column))
		if column == dateColumn+1 {
			return f.row.refuse("t takes the date of this row, but not the time of day beside it", remedy)
		}
		f.warnings = append(f.warnings, fmt.Sprintf("Warning: t takes only a date from line %d of %s. If the column %s has its time of day, %s.",
			f.row.line, f.request.Name, quote(f.names[column]), remedy))
	}
	return nil
}

// adviseOnStamp returns the lines of TOML that would read a date or a time in the current row.
func (f *file) adviseOnStamp(s stamp, column int) string {
	remedy := fmt.Sprintf(`under %s add the time at which t is 0 and the unit of %s, as in since = %s and time_unit = "min"`,
		f.request.table(), f.request.EndTime, quote(f.cells[column]))
	if orders := s.validOrders(2000); len(orders) > 1 {
		remedy += fmt.Sprintf(", with date_order = %q or %q", orders[0], orders[1])
	}
	return remedy
}
