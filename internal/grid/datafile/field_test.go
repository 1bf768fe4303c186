package datafile

import (
	"errors"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/fracsweep/sweep/internal/job/observe"
)

const (
	hobo = `"Plot Title: Reach B"
"#","Date Time, GMT+01:00","Low Range, µS/cm (LGR S/N: 1001, SEN S/N: 1001)","Temp, °C (LGR S/N: 1001, SEN S/N: 1001)"
1,06/01/24 11:59:00 AM,310.5,11.2
2,06/01/24 12:01:00 PM,320.5,11.2
`
	campbell = `"TOA5","Weir3","CR1000","1111","CR1000.Std.32","CPU:salt.CR1","2222","Fast"
"TIMESTAMP","RECORD","Cond_Avg"
"TS","RN","mS/cm"
"","","Avg"
"2024-05-01 10:00:00",0,0.5
"2024-05-01 10:01:00",1,"NAN"
"2024-05-01 10:02:00",2,1.5
`
	rdb      = "# A gauge\nagency_cd\tdatetime\t1234_00095\n5s\t20d\t14n\nUSGS\t2024-05-01 10:00\t310\nUSGS\t2024-05-01 10:15\t320\n"
	plotFile = "Device: Postscript\nTitletext: A creek, S105 Cl\nGeometry: 1000x575\n\n7.5 3.7\n8.0 3.6\n9.0 4.5\n"
	sites    = "# Site 1\n3\n  11.00   0.00\n  11.25   0.23\n  11.50   1.10\n# Site 2\n1\n  12.00   0.50\n"
)

// fieldFiles are read at x = 5. Each gives t and u, and notices that hold the given words.
var fieldFiles = []struct {
	name, text string
	keys       []string
	t, u       []float64
	notices    []string
}{
	{"quoted header", hobo, []string{"t=#", "u=Low Range, µS/cm (LGR S/N: 1001, SEN S/N: 1001)"}, []float64{1, 2}, []float64{310.5, 320.5}, nil},
	{"long name without quotes", "t;Low range of dye\n1;2\n", []string{"u=Low range of dye"}, []float64{1}, []float64{2}, nil},
	{"AM and PM", hobo, []string{"t=Date Time, GMT+01:00", "u=$3", "since=2024-06-01 12:00", "date_order=mdy"}, []float64{-1, 1}, []float64{310.5, 320.5}, nil},
	{"logger's header rows", campbell, []string{"t=TIMESTAMP", "u=Cond_Avg", "since=2024-05-01 10:00"}, []float64{0, 2}, []float64{0.5, 1.5}, []string{"2 rows of data.csv with units", "no measured value"}},
	{"format line", rdb, []string{"t=datetime", "u=`1234_00095` - 300", "since=2024-05-01T10:00"}, []float64{0, 15}, []float64{10, 20}, []string{"with units"}},
	{"column named e", "t,u,e\n1,2,0.5\n", []string{"u=u/`e`"}, []float64{1}, []float64{4}, nil},
	{"number that names a column", "t,c,300\n1,310,7\n", []string{"u=c - 300"}, []float64{1}, []float64{10}, []string{"write u = \"c - `300`\""}},
	{"R's write.table", "\"t\" \"u\"\n\"1\" 10 500\n\"2\" 20 700\n", nil, []float64{10, 20}, []float64{500, 700}, nil},
	{"R's row names by number", "minutes\tconc\tflag\n1\t10\t0.5\t\n2\t20\t0.7\t\n", []string{"t=$2", "u=$3"}, []float64{10, 20}, []float64{0.5, 0.7}, []string{"with units or other words"}},
	{"a name beside a number", "t,c\n60,2\n", []string{"t=t/60", "u=$2"}, []float64{1}, []float64{2}, nil},
	{"spare separators", "t\tu\n1\t0.5\t\n2\t0.7\t\n", nil, []float64{1, 2}, []float64{0.5, 0.7}, nil},
	{"spare commas", "t,u,note\n1,0.5,a,\n2,0.7,b,\n", nil, []float64{1, 2}, []float64{0.5, 0.7}, []string{"row names"}},
	{"numbered rows", "No.\tt\tu\tnote\n1\t5\t7\ta\t\n2\t6\t8\tb\t\n", nil, []float64{5, 6}, []float64{7, 8}, []string{"row names"}},
	{"days and spare tabs", "t\tu\ttemp\n1\t0.5\t12.5\t\n2\t0.7\t12.1\t\n", nil, []float64{1, 2}, []float64{0.5, 0.7}, []string{"row names"}},
	{"flags and spare tabs", "t\tu\tflag\n1\t0.5\t0\t\n2\t0.7\t1\t\n", nil, []float64{1, 2}, []float64{0.5, 0.7}, []string{"row names"}},
	{"quotes and spare commas", "t,u,v\n\"1\",\"0.5\",\"3\",\n\"2\",\"0.7\",\"4\",\n", nil, []float64{1, 2}, []float64{0.5, 0.7}, []string{"row names"}},
	{"perhaps row names", "t\tu\ttemp\n3\t10\t0.5\t\n7\t20\t0.7\t\n", nil, []float64{3, 7}, []float64{10, 20}, []string{`row names, as R writes them, write t = "$2" and u = "$3"`}},
	{"codes", "t,u\n1,-7\n2,-99\n3,9999\n4,1e30\n5,-99\n6,-6999\n7,-99.9\n", nil, []float64{1, 2, 3, 4, 5, 6, 7}, []float64{-7, -99, 9999, 1e30, -99, -6999, -99.9},
		[]string{"-6999 on line 7 and -99.9 on line 8 and -99 on lines 3, 6 and 9999 on line 4 and 1e+30 on line 5"}},
	{"values like codes", "t,u\n1,80\n2,99\n3,-99\n4,-120\n", nil, []float64{1, 2, 3, 4}, []float64{80, 99, -99, -120}, nil},
	{"missing", "t,u\n1,-99.0\n2,N.D.\n3,4\n", []string{"missing=n.d."}, []float64{3}, []float64{4}, []string{"2 rows"}},
	{"lines from", plotFile, []string{"lines=6", "t=$1 - 8", "u=$2", "where=t < 1"}, []float64{0}, []float64{3.6}, []string{"leaves out 1"}},
	{"lines from and to", sites, []string{"lines=3 4", "t=$1", "u=$2"}, []float64{11, 11.25}, []float64{0, 0.23}, nil},
	{"lines with a header", "t,u\n1,2\n\nt,u\n3,4\n", []string{"lines=4"}, []float64{3}, []float64{4}, nil},
	{"comments and no header", "# 1. Time [h]\n# 2. u\n0.100\t0.73\t\n0.30\t0.85\t\n", []string{"t=$1", "u=$2"}, []float64{0.1, 0.3}, []float64{0.73, 0.85}, nil},
	{"no header, decimal commas", "0,5 100,25\n1,5 200,75\n", []string{"t=$1", "u=$2"}, []float64{0.5, 1.5}, []float64{100.25, 200.75}, nil},
	{"no header, semicolons", "0,5;a;b;7\n", []string{"t=$1", "u=$4"}, []float64{0.5}, []float64{7}, nil},
	{"no header, commas", "1, 100\n2, 200\n", []string{"t=$1", "u=$2"}, []float64{1, 2}, []float64{100, 200}, nil},
	{"no column of times", "0.3\nNA\n0.5\n", []string{"t=5*$0", "u=$1"}, []float64{0, 10}, []float64{0.3, 0.5}, []string{"no measured value"}},
	{"zone of the file", "t,u\n2017-04-25T22:36Z,1\n2017-04-25T17:20Z,2\n", []string{"since=2017-04-25 17:25"}, []float64{311, -5}, []float64{1, 2}, nil},
	{"summer time", "t,u\n2024-03-31T01:59:00+01:00,1\n2024-03-31 03:00 +0200,2\n", []string{"since=2024-03-31T00:59Z"}, []float64{0, 1}, []float64{1, 2}, nil},
	{"order shown later", "t;u\n12.04.2017 00:00;1\n13.04.2017 00:00;2\n", []string{"since=2017-04-12"}, []float64{0, 1440}, []float64{1, 2}, nil},
	{"order shown, short year", "t,u\n13/04/17 0:01,1\n", []string{"since=2017-04-13"}, []float64{1}, []float64{1}, nil},
	{"date and time apart", "4/21/2001 1:30:30 PM 7\n", []string{"t=$1 + $2", "u=$4", "since=2001-04-21 13:00"}, []float64{30.5}, []float64{7}, nil},
	{"zones in a column", usgsAutumn, []string{"t=datetime", "since=2021-11-07T01:00-07:00"}, []float64{45, 60}, []float64{1, 2}, []string{"with units"}},
	{"zones in a numbered column", usgsAutumn, []string{"t=$2", "u=$4", "since=2021-11-07T08:00Z"}, []float64{45, 60}, []float64{1, 2}, []string{"with units"}},
	{"a drifting baseline", "when,c\n2021-03-04 10:04,7\n", []string{"t=when", "u=c - t/2", "since=2021-03-04 10:00"}, []float64{4}, []float64{5}, nil},
	{"an unused time of day", "clock,t,u\n10:05,2021-03-05,1\n", []string{"since=2021-03-04"}, []float64{1440}, []float64{1}, []string{`write t = "t + clock"`}},
	{"times of one day", "t,u\n10:30,1\n11:00:30,2\n", []string{"since=10:00"}, []float64{30, 60.5}, []float64{1, 2}, nil},
}

// usgsAutumn passes the end of summer time.
const usgsAutumn = "agency_cd\tdatetime\ttz_cd\tu\n5s\t20d\t6s\t14n\nUSGS\t2021-11-07 01:45\tPDT\t1\nUSGS\t2021-11-07 01:00\tPST\t2\n"

func askAtFive(keys []string) Request {
	r := ask(keys...)
	r.Quantities[observe.X] = Quantity{Number: new(5.0), Typed: "5"}
	return r
}

func TestFieldFilesAreReadAsSaved(t *testing.T) {
	for _, c := range fieldFiles {
		r, err := Read([]byte(c.text), askAtFive(c.keys))
		if err != nil || !slices.Equal(r.T, c.t) || !slices.Equal(r.Measured, c.u) || !slices.EqualFunc(r.Notices, c.notices, strings.Contains) {
			t.Errorf("%s: got %+v, error %v", c.name, r, err)
		}
	}
}

var fieldRefusals = []struct {
	text  string
	keys  []string
	words string
}{
	{"t,u,e\n1,2,0.1\n", []string{"weight=1/e^2"}, "write `e` in backquotes"},
	{"t,u,pi\n1,2,0.1\n", []string{"where=pi > 0"}, "write `pi` in backquotes"},
	{rdb, []string{"u=1234_00095 - 300"}, "u = \"`1234_00095` - 300\""},
	{"t\tu\tflag\n1\t10\t0.5\t\n2\t20\t0.7\t\n", nil, `row names, as R writes them; if so, write t = "$2" and u = "$3"`},
	{"t,u,temp\n\"1\",10,0.5,\n\"2\",20,0.7,\n", nil, "row names"},
	{usgsAutumn, []string{"t=datetime", "since=2021-11-07"}, `since = "2021-11-07T00:00:00-07:00"`},
	{"t,u\n2021-03-04,2021-05-01\n", []string{"since=2021-03-04"}, "a spreadsheet may have turned a number into it"},
	{"t u\na 10 0.5\nb 20 0.7\n", nil, "row names"},
	{"t,u\n1,-9999\n", []string{"missing=x"}, `missing = [-99, "x", -9999]`},
	{"t,u\n1,n.d.\n", nil, `missing = ["n.d."]`},
	{plotFile, []string{"t=$1", "u=$2"}, "lines = { from = 5, to = 7 }"},
	{plotFile, nil, `u = "$2"`},
	{"2\n1.5 0.1\n2.5 0.2\n0 0\n", []string{"t=$1", "u=$2"}, "lines = { from = 2, to = 3 }"},
	{sites, []string{"t=$1", "u=$2"}, "lines = { from = 3, to = 5 }"},
	{"t,u\n1,2\nSource: the lab\n", nil, "lines = { from = 1, to = 2 }"},
	{"1,2\n3,4\n", []string{"u=dye"}, `u = "$2"`},
	{"1,2\n3,4\n", []string{"t=$1", "u=$3"}, `"$1" to "$2"`},
	{"10,25\n11,5\n", []string{"u=$1"}, "separate cells or be decimal marks"},
	{"t,u\n1,2\n", []string{"lines=3"}, "ends on line 2"},
	{"t,u\n1,2\n", []string{"sheet=Data"}, "not an .xlsx file"},
	{hobo, []string{"t=$2", "u=$3", "lines=3"}, `since = "06/01/24 11:59:00 AM" and time_unit = "min", with date_order = "dmy" or "mdy"`},
	{hobo, []string{"t=$2", "u=$3", "lines=3", "since=2024-06-01"}, `could mean 6 January 2024 or 1 June 2024; add date_order = "dmy"`},
	{"t,u\n24/06/13,1\n", []string{"since=2024-06-01"}, "could mean"},
	{"t,u\n13/01/2024,1\n01/13/2024,2\n", []string{"since=2024-01-01"}, "not all in one order"},
	{"t,u\n01/13/2024,2\n", []string{"since=2024-01-01", "date_order=dmy"}, "no date in the order dmy"},
	{"t,u\n2024-01-01,2\n", []string{"since=01/02/2024"}, "since could mean"},
	{"t,u\n2024-02-30,2\n", []string{"since=2024-01-01"}, "not a date or a time that sweep can read"},
	{"t,u\n5,2\n", []string{"since=2024-01-01"}, "takes no date"},
	{"t,u\n10:30,2\n", []string{"since=2024-01-01 10:00"}, `since = "10:00:00"`},
	{"t,u\n23:30,2\n00:30,2\n", []string{"since=00:00"}, "the next day"},
	{"Date,Time,u\n2024-01-01,10:30,2\n", []string{"t=date", "since=2024-01-01"}, `t = "date + time"`},
	{"t,u\n2024-01-01 10:00,2\n", []string{"since=2024-01-01T09:00Z"}, `since = "2024-01-01 09:00:00"`},
	{"t,u\n2024-03-31T01:59+01,1\n2024-03-31T03:00+02,2\n", []string{"since=2024-03-31"}, `since = "2024-03-31T00:00:00+01:00"`},
}

func TestRefusalsShowTheKeyThatWouldReadTheFile(t *testing.T) {
	for _, c := range fieldRefusals {
		_, err := Read([]byte(c.text), askAtFive(c.keys))
		if e, ok := errors.AsType[*Error](err); !ok || !strings.Contains(e.Error(), c.words) {
			t.Errorf("%q with %q gives %v\nwant %s", c.text, c.keys, err, c.words)
		}
	}
}

func TestABareNumberThatNamesAColumnIsOnlyACoordinate(t *testing.T) {
	const text = "t,5,6\n1,0.5,0.6\n"
	request := askAtFive([]string{"u=`6`"})
	if r, err := Read([]byte(text), request); err != nil || r.X[0] != 5 || r.Measured[0] != 0.6 || r.Notices != nil {
		t.Errorf("got %+v, error %v", r, err)
	}
	request.Quantities[observe.U] = Quantity{Number: new(6.0), Typed: "6"}
	if _, err := Read([]byte(text), request); err == nil || !strings.Contains(err.Error(), "u = \"`6`\"") {
		t.Errorf("u = 6 gives %v", err)
	}
}

// spellings all mean 17:25:30 on 25 April 2017.
var spellings = []string{
	"2017-04-25 17:25:30", "2017-04-25T17:25:30Z", "2017-04-25T17:25:30.000+02:00", "2017/04/25 17:25:30 UTC", "20170425T172530",
	"25.04.2017 17:25:30,0", "4/25/2017 5:25:30 PM", "4/25/17, 5:25:30\u202fp.m.", "25-Apr-2017 17:25:30", "April 25, 2017 17:25:30 GMT-5", "25 Apr 17 17:25:30",
}

func TestEverySpellingOfADateGivesTheSameTime(t *testing.T) {
	for _, date := range spellings {
		r, err := Read([]byte("t\tu\n"+date+"\t1\n"), askAtFive([]string{"since=2017-04-24 17:25"}))
		if err != nil || r.T[0] != 1440.5 || r.Preview[1] != "  line 2: x = 5, t = 1440.5 min (2017-04-25 17:25:30), u = 1" {
			t.Errorf("%s gives %+v, error %v", date, r, err)
		}
	}
}

func TestACurveIsSortedAndHasOneValueAtEachTime(t *testing.T) {
	r, err := Read([]byte("t,u\n2,5\n1,4\n2,5\n"), ask("curve=inlet"))
	if err != nil {
		t.Fatal(err)
	}
	if c, err := r.Curve("inlet"); err != nil || !slices.Equal(c.T, []float64{1, 2}) || !slices.Equal(c.U, []float64{4, 5}) {
		t.Errorf("got %+v, error %v", c, err)
	}
	r.Measured[2] = 6
	if _, err := r.Curve("inlet"); err == nil || !strings.Contains(err.Error(), "two values at t = 2, here and on line 2") {
		t.Errorf("got %v", err)
	}
	_, err = Read([]byte(strings.Repeat("1\n", 1_000_001)), ask("curve=inlet", "t=$0", "u=$1"))
	if e, ok := errors.AsType[*Error](err); !ok || e.Line != 1_000_001 || !strings.Contains(e.Cause, "limit of 1,000,000") {
		t.Errorf("too long a curve gives %v", err)
	}
}

// checkReading fails unless a file gave finite values or an error that explains itself.
func checkReading(t *testing.T, r *Reading, err error) {
	if e, ok := errors.AsType[*Error](err); err != nil && (!ok || e.Cause == "") {
		t.Fatalf("the error is %#v", err)
	}
	if err == nil && r.Check(1) != nil {
		t.Fatal(r.Check(1))
	}
}

func FuzzFieldFiles(f *testing.F) {
	for _, c := range fieldFiles {
		f.Add([]byte(c.text), strings.Join(c.keys, "\n"))
	}
	for _, c := range fieldRefusals {
		f.Add([]byte(c.text), strings.Join(c.keys, "\n"))
	}
	f.Fuzz(func(t *testing.T, data []byte, keys string) {
		if request := askAtFive(strings.Split(keys, "\n")); request.Curve == "" && request.Dimensions == 1 {
			r, err := Read(data, request)
			checkReading(t, r, err)
		}
	})
}

// A date that can be read lies no time after itself.
func FuzzDates(f *testing.F) {
	for _, date := range spellings {
		f.Add(date)
	}
	f.Fuzz(func(t *testing.T, date string) {
		if _, ok := parseStamp(date); !ok || isNumber(date) {
			return
		}
		r, err := Read([]byte("t;u\n\""+date+"\";1\n"), askAtFive([]string{"since=" + date, "date_order=dmy"}))
		if checkReading(t, r, err); err == nil && math.Abs(r.T[0]) > 0 {
			t.Fatalf("%q lies %v minutes after itself", date, r.T[0])
		}
	})
}
