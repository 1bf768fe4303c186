package datafile

import (
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
)

// stamp is a cell that holds a date, a time of day, or both.
type stamp struct {
	// fields are the three numbers of the date, as written. orders lists the ways to
	// read them, such as "dmy". It is empty if there is no date.
	fields    [3]int
	orders    []string
	shortYear bool

	clock, offset     time.Duration
	hasClock, hasZone bool
}

// DateOrders are the values of date_order.
var DateOrders = []string{"dmy", "mdy", "ymd"}

var (
	dayFirst, monthFirst, yearFirst, yearLast = DateOrders[:1], DateOrders[1:2], DateOrders[2:], DateOrders[:2]

	datePattern      = regexp.MustCompile(`^(\d{1,4}|[a-z]{3,9})[-/. ]+(\d{1,2}|[a-z]{3,9})[-/., ]+(\d{1,4})\.?(?:$|[t_]|,? )`)
	basicDatePattern = regexp.MustCompile(`^(\d{4})(\d\d)(\d\d)t(\d\d)(\d\d)(\d\d)?`)
	clockPattern     = regexp.MustCompile(`^(\d{1,4}):([0-5]\d)(?::([0-5]\d)(?:[.,](\d{1,9}))?)? ?(?:([ap])\.?m\.?)? ?(z|utc|gmt)?(?:([-+])(\d\d?):?([0-5]\d)?)?$`)
)

// parseStamp reads a date or a time as ISO 8601, a spreadsheet or a logger writes it.
func parseStamp(cell string) (s stamp, ok bool) {
	if s, ok := parseCommonStamp(cell); ok || len(cell) > 60 {
		return s, ok
	}
	text := strings.ToLower(strings.Join(strings.FieldsFunc(cell, isBlank), " "))
	if m := basicDatePattern.FindStringSubmatch(text); m != nil {
		text = m[1] + "-" + m[2] + "-" + m[3] + " " + strings.TrimSuffix(strings.Join(m[4:], ":"), ":") + text[len(m[0]):]
	}
	if m := datePattern.FindStringSubmatch(text); m != nil {
		if !s.readDate([3]string(m[1:])) {
			return s, false
		}
		if text = text[len(m[0]):]; text == "" {
			return s, true
		}
	}
	return s, s.readClock(text)
}

// parseCommonStamp is a fast path for the two forms that most long files have.
func parseCommonStamp(cell string) (stamp, bool) {
	if len(cell) < len(time.DateTime) || cell[4] != '-' {
		return stamp{}, false
	}
	layout := time.DateTime
	if cell[len(time.DateOnly)] == 'T' {
		layout = time.RFC3339
	}
	t, err := time.Parse(layout, cell)
	_, offset := t.Zone()
	year, month, day := t.Date()
	return stamp{
		fields: [3]int{year, int(month), day}, orders: yearFirst, hasClock: true, hasZone: layout == time.RFC3339,
		clock: t.Sub(time.Date(year, month, day, 0, 0, 0, 0, t.Location())), offset: time.Duration(offset) * time.Second,
	}, err == nil
}

func (s *stamp) readDate(parts [3]string) bool {
	monthAt := -1
	for i, part := range parts {
		var err error
		if s.fields[i], err = strconv.Atoi(part); err == nil {
			continue
		}
		if s.fields[i] = monthNamed(part); s.fields[i] == 0 || monthAt >= 0 {
			return false
		}
		monthAt = i
	}
	s.shortYear = len(parts[2]) == 2
	switch {
	case monthAt != 0 && len(parts[0]) == 4:
		s.orders, s.shortYear = yearFirst, false
	case len(parts[2])%2 != 0, monthAt != 0 && len(parts[0]) > 2:
		return false
	case monthAt == 0:
		s.orders = monthFirst
	case monthAt == 1:
		s.orders = dayFirst
	case s.shortYear:
		s.orders = DateOrders
	default:
		s.orders = yearLast
	}
	return s.validOrders(2000) != nil
}

// monthNamed returns the number of a month's English name or abbreviation, or 0.
func monthNamed(name string) int {
	for month := time.January; month <= time.December; month++ {
		if strings.HasPrefix(strings.ToLower(month.String()), name) {
			return int(month)
		}
	}
	return 0
}

func (s *stamp) readClock(text string) bool {
	m := clockPattern.FindStringSubmatch(text)
	if m == nil {
		return false
	}
	whole := func(digits string) time.Duration {
		n, _ := strconv.Atoi(digits) // A part that is left out is 0.
		return time.Duration(n)
	}
	hour, half := whole(m[1]), m[5]
	if half != "" {
		if hour > 12 {
			return false
		}
		if hour %= 12; half == "p" {
			hour += 12
		}
	}
	s.clock = hour*time.Hour + whole(m[2])*time.Minute + whole(m[3])*time.Second + whole((m[4] + "000000000")[:9])
	if s.offset = whole(m[8])*time.Hour + whole(m[9])*time.Minute; m[7] == "-" {
		s.offset = -s.offset
	}
	s.hasClock, s.hasZone = true, m[6] != "" || m[7] != ""
	if !s.hasDate() {
		return !s.hasZone // Without a date the hours may pass 24, as on a stopwatch.
	}
	return s.clock <= 24*time.Hour && s.offset.Abs() <= 14*time.Hour
}

func (s stamp) hasDate() bool { return s.orders != nil }

// day returns the start of the date, read in the given order, and whether there is such
// a day. A year of two digits is the one nearest to nearYear.
func (s stamp) day(order string, nearYear int) (time.Time, bool) {
	field := func(name byte) int { return s.fields[strings.IndexByte(order, name)] }
	year, month, day := field('y'), time.Month(field('m')), field('d')
	if s.shortYear {
		year += (nearYear - year + 50) / 100 * 100
	}
	t := time.Date(year, month, day, 0, 0, 0, 0, time.UTC)
	return t, t.Month() == month && t.Day() == day
}

// validOrders lists the field orders in which the date is valid.
func (s stamp) validOrders(nearYear int) (valid []string) {
	for _, order := range s.orders {
		if _, ok := s.day(order, nearYear); ok {
			valid = append(valid, order)
		}
	}
	return valid
}

// otherDay returns one of the given field orders in which the date means a different day than in the first order.
func (s stamp) otherDay(orders []string, nearYear int) (order string, found bool) {
	first, _ := s.day(orders[0], nearYear)
	i := slices.IndexFunc(orders, func(order string) bool {
		day, _ := s.day(order, nearYear)
		return !day.Equal(first)
	})
	return orders[max(i, 0)], i >= 0
}
