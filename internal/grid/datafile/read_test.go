package datafile

import (
	"errors"
	"fmt"
	"reflect"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"

	"github.com/fracsweep/sweep/internal/job/observe"
)

// ask makes a request in one dimension from settings such as "x=km".
func ask(settings ...string) Request {
	r := Request{Name: "data.csv", Dimensions: 1, EndTime: "t_end"}
	for _, setting := range settings {
		key, text, _ := strings.Cut(setting, "=")
		switch key {
		case "where":
			r.Where = text
		case "lines":
			_, _ = fmt.Sscan(text, &r.FirstLine, &r.LastLine)
		case "since":
			r.Since, r.TimeUnit = text, "min"
		case "date_order":
			r.DateOrder = text
		case "sheet":
			r.Sheet = text
		case "missing":
			r.MissingNumbers, r.MissingWords = []float64{-99}, []string{text}
		case "curve":
			r.Curve, r.Dimensions = text, 0
		}
		for q := range observe.Keys {
			if observe.Keys[q] == key {
				r.Quantities[q].Text = text
			}
		}
	}
	return r
}

var river = ask("x=km", "t=minutes", "u=Dye (µg/L)")

// savedForms all hold the same two observations.
var savedForms = map[string]string{
	"plain":               "km,minutes,Dye (µg/L)\n1.5,1200,0.25\n2,1300,-1.125\n",
	"Windows":             "\ufeffkm,minutes,Dye (µg/L)\r\n1.5,1200,0.25\r\n2,1300,-1.125\r\n\x1a",
	"old Mac":             "km,minutes,Dye (µg/L)\r1.5,1200,0.25\r2,1300,-1.125",
	"code page":           "km;minutes;Dye (\xb5g/L)\n1,5;1200;0,25\n2;1300;-1,125\n",
	"Excel's hint":        "sep=;\nkm;minutes;Dye (µg/L)\n1,5;1.200,0;0,25\n2;1 300;−1,125\n;;\n",
	"tabs":                "km\tnote\tminutes\tDye (µg/L)\n1,5\t\t1200\t0,25\n2\ta, b\t1300\t-1,125\n",
	"spaces":              "km minutes Dye (µg/L)\n 1.5 1.2D+03 .25\n 2. 1300\t-1.125 \n",
	"aligned":             "km    site name   minutes   Dye (µg/L)\n---   ---------   -------   ---\n1.5   Old mill    1200      0.25\n2     Weir 1300 -1.125\n",
	"NumPy":               "# km against minutes\n# km minutes Dye (µg/L)\n1.5e+00 1.2e+03 2.5e-01\n2e0 1.3e3 -1.125e0\n",
	"Markdown":            "```\n| km | minutes | Dye (µg/L) |\n|---|---|---|\n| 1.5 | 1200 | 0.25 |\n| 2 | 1300 | -1.125 |\n```\n",
	"quotes":              "\"\",\"km\",\"minutes\",\"Dye\n(µg/L)\"\n\"a \"\"b\"\"\nc\",\"1,5\",\"1200\",\"0,25\"\n\"\", '2' ,1300,\"-1,125\"\n",
	"title":               "Dye (µg/L) by km and minutes\nRiver,Cedar,,\n\nkm,minutes,Dye (µg/L),\n\n1.5,1200,0.25,\n% by hand\n2,1300,-1.125,\n",
	"other case":          " KM , Minutes , DYE  (μG/l)\n1.5,1200,0.25\n2,1300,-1.125\n",
	"units and omissions": "km,minutes,Dye (µg/L)\nkm,min,µg/L\n1.5,1200,0.25\n1,1,\n1,,NA\n#N/A,2,#N/A\n#1,2,3\n2,1300,-1.125\n",
}

func TestEveryWayToSaveATableGivesTheSameObservations(t *testing.T) {
	want := observe.Set{X: []float64{1.5, 2}, T: []float64{1200, 1300}, Measured: []float64{0.25, -1.125}, Weights: []float64{1, 1}}
	for name, text := range savedForms {
		forms := []string{text}
		if name == "tabs" {
			wide, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(text)
			forms = append(forms, wide)
		}
		for _, text := range forms {
			if r, err := Read([]byte(text), river); err != nil || !reflect.DeepEqual(r.Set, want) {
				t.Errorf("%s: got %+v, error %v", name, r, err)
			}
		}
	}
}

func TestWhatIsSkippedOrAssumedIsTold(t *testing.T) {
	for _, c := range []struct {
		text    string
		request Request
		want    []string
	}{
		{savedForms["title"], river, nil},
		{savedForms["units and omissions"], river, []string{"1 row of data.csv with units or other words, on line 2",
			"1 row of data.csv behind a comment mark, on line 7", "3 rows of data.csv with no measured value, the first on line 4"}},
		{"x,t,u\n1,1,\n2,1,\n2,1,5\n", ask("where=x == 2"), []string{"1 row of data.csv with no measured value, on line 3", "Took 1 row of data.csv; where leaves out 1."}},
		{"x,t,u\n1,2,3,\n1,3,4,\n", ask(), nil},
		{"x,t,u,volts\n1,2,3.5,12,\n", ask(), nil},
		{"x,t,c\n1,2,3\n1,3,-9999\n", ask("u=c - 1", "where=c != -9999"), []string{"where leaves out 1"}},
		{"a,b\n1,2\nx,t,u\n1,2,3\n", ask(), []string{"1 row of data.csv above its header, on line 2"}},
		{"x,time,conc\n1,2,3\n", ask(), []string{"no column t, so every observation is at t_end", "no column u, so there is no misfit"}},
		{"x,T (°C),u,weight\n1,2,3,4\n", ask(), []string{`Took t from the column "T (°C)"`, `weight = "weight"`}},
	} {
		r, err := Read([]byte(c.text), c.request)
		if err != nil || len(r.Notices) != len(c.want) {
			t.Fatalf("%q gives %+v, error %v", c.text, r, err)
		}
		for i, want := range c.want {
			if !strings.Contains(r.Notices[i], want) {
				t.Errorf("the notice is %q, want %q in it", r.Notices[i], want)
			}
		}
	}
}

func TestKeysAreColumnsOrFormulasOfThem(t *testing.T) {
	const text = "Site,Distance (m),Flow rate,min,T,c\nWeir,500,2,1,9,4\nmill,1500,4,2,9,<0.1\nWEIR,2500,8,3,9,0.5\nWeir,0,1,4,9,0\n"
	r, err := Read([]byte(text), ask("x=distance/1000", "t=min", "u=c*flow_rate", "weight=1/u", "where=site == 'weir' and t < 4"))
	want := observe.Set{X: []float64{0.5, 2.5}, T: []float64{1, 3}, Measured: []float64{8, 4}, Weights: []float64{0.125, 0.25}}
	if err != nil || !reflect.DeepEqual(r.Set, want) {
		t.Fatalf("got %+v, error %v", r, err)
	}
	if line := r.Refuse(1, "", "").Line; line != 4 {
		t.Errorf("the second observation is said to be on line %d", line)
	}
}

var refusals = []struct {
	text    string
	request Request
	// The fault is at a line of the file, or else at a key of the grid.
	line       int
	key, words string
}{
	{"x,t,u\n1,2001-04-21,3\n", ask(), 2, "", "since = \"2001-04-21\" and time_unit = \"min\""},
	{"x,t,u\n1,10:30,3\n", ask(), 2, "", "a date or a time"},
	{"x;t;u\n1;21.04.2001;3\n", ask(), 2, "", "a date or a time"},
	{"x,t,u\n1,2,3\n1,2,<0.1\n", ask(), 3, "", "a limit and not a value"},
	{"x,t,u\n1,2,n.d.\n", ask(), 2, "", "a limit"},
	{"x,t,u\n1,2,3 ppb\n", ask(), 2, "", "its unit in the header"},
	{"x,t,u\n1,2,inf\n", ask(), 2, "", "not a finite"},
	{"x,t,u\n1,2,1e999\n", ask(), 2, "", "not a finite"},
	{"x,t,u\n1,2,0x10\n", ask(), 2, "", "0x10"},
	{"x,t,u\n1,2,-9999\n", ask(), 2, "", `where = "u != -9999"`},
	{"x,t,Dye (ppb)\n1,2,-9999\n", ask("u=dye - 0.2"), 2, "", `where = "dye != -9999"`},
	{"x,t,u,sigma\n1,2,3,-999\n", ask("weight=1/sigma^2"), 2, "", `where = "sigma != -999"`},
	{"x,t,u,note\n1,2,0,5,\n1,3,0,7,\n", ask(), 2, "", "5 cells, but the header on line 1 has 4; if its numbers have decimal commas"},
	{"x,t,u,note\n1,2,980.5,\n1,3,1,234.5,\n", ask(), 3, "", "thousands separators"},
	{"x,t,E (mV)\n1,2,3\n", ask("u=e - 1"), 1, "", "the constant or the column"},
	{"x,site,c\n1,weir,2\n1,weir,<0.1\n", ask("where=site == 'weir' and c > 0"), 3, "", "a limit and not a value"},
	{"x,t,u\n1,\"1,234\",3\n", ask(), 2, "", "1,234 could mean 1.234 or 1234"},
	{"x\tt\tu\n1\t1,234\t3\n1\t5\t0.5\n", ask(), 2, "", "since line 3 has 0.5"},
	{"x;t;u\n1;1.234;3\n", ask(), 2, "", "could mean"},
	{"x\tt\tu\n1\t900\t3\n1\t1.200\t3\n", ask(), 3, "", "could mean"},
	{"x t u\n0,5 1.200 3\n", ask(), 2, "", "since line 2 has 0,5"},
	{"x,t,u\n1,2,0,5\n", ask(), 2, "", "4 cells, but the header on line 1 has 3; if its numbers have decimal commas"},
	{"x,t,u,\n1,2,0,5\n", ask(), 2, "", "4 cells"},
	{"x t u\n1 2 3\n1 3\n", ask(), 3, "", "write NA"},
	{"x,t,u\n1,2,3\nSource: the lab\n", ask(), 3, "", "put # before"},
	{"x,t,u\n1,2,3\n\nX,T,U\n1,2,3\n", ask(), 4, "", "the header of line 1 comes again"},
	{"x,t,u\n1,2\nx,t,u\n1,2,3\n", ask(), 2, "", "2 cells"},
	{"x,t,u,u\n1,2,3,4\n", ask(), 1, "", "column 3 or column 4"},
	{"x,T,t (s),u\n1,2,3,4\n", ask(), 1, "", "column 2 or column 3"},
	{"x,t,u,note\n1,2,3,\"\n1,3,4,\"\n", ask(), 2, "", "a quote is not closed"},
	{"x,t,u\n1,2,\"3\n", ask(), 2, "", "a quote is not closed"},
	{"x,t,u\n1,2,3\n,3,4\n", ask(), 3, "", `"x" has no value in this row`},
	{"x,t,u,s\n1,2,3,\n", ask("where=s != 1"), 2, "", "where needs one"},
	{"x,t,u\n1,2,3\n1,2,0\n", ask("weight=1/u"), 3, "", "must be finite and not negative"},
	{"x,t,u\n1,2,-3\n", ask("weight=u"), 2, "", "weight of this row is -3"},
	{"x,t,u\n1,2,-3\n", ask("u=log(u)"), 2, "", "must be finite"},
	{"x,t,u\n", ask(), 1, "", "no rows"},
	{"x\n" + strings.Repeat("1\n", observe.MaxCount+1), ask(), observe.MaxCount + 2, "", "limit of 100,000"},
	{"\n \n", ask(), 0, "", "no table"},
	{"PK\x03\x04\x14\x00", ask(), 0, "", "save the sheet as CSV"},
	{"1,2,3\n4,5,6\n", ask(), 0, "x", "add a line above it that names the columns"},
	{"A title\nkm;time\n1;2\n", ask(), 0, "x", `on line 2, are "km", "time"`},
	{"x,minutes\n1,2\n", ask("t=minuts"), 0, "t", `did you mean "minutes"?`},
	{"x,t,u\n1,2,3\n", ask("where=depth > 1"), 0, "where", `no column "depth"`},
	{"x,t,u\n1,2,3\n", ask("where=x > 1"), 0, "where", "keeps no row"},
	{"x,site\n1,weir\n", ask("where=site != 'wier'"), 0, "where", "weir"},
	{"x,t,u\n1,2,\n", ask(), 0, "u", "no row that is kept has a measured value"},
	{"x,t,u\n1,2,3\n", ask("weight=0"), 0, "weight", "every weight is 0"},
	{"x,t\n1,2\n", ask("weight=t"), 0, "weight", "no measured values"},
}

func TestWhatIsAmbiguousIsRefusedWithItsPlace(t *testing.T) {
	for _, c := range refusals {
		_, err := Read([]byte(c.text), c.request)
		e, ok := errors.AsType[*Error](err)
		if !ok || e.Line != c.line || e.Key != c.key || e.Remedy == "" || !strings.Contains(e.Error(), c.words) {
			t.Errorf("%.60q gives %#v\nwant line %d, key %q and %q", c.text, err, c.line, c.key, c.words)
		}
	}
	if _, err := Read(make([]byte, MaxFileBytes+1), ask()); err == nil || !strings.Contains(err.Error(), "64 MiB") {
		t.Errorf("too large a file gives %v", err)
	}
}

func FuzzRead(f *testing.F) {
	for _, text := range savedForms {
		f.Add([]byte(text), "km", "minutes", "Dye (µg/L)", "")
	}
	for _, c := range refusals {
		if len(c.text) < 1000 {
			f.Add([]byte(c.text), "", c.request.Quantities[observe.T].Text, c.request.Quantities[observe.U].Text, c.request.Where)
		}
	}
	f.Fuzz(func(t *testing.T, data []byte, x, time, u, where string) {
		r, err := Read(data, ask("x="+x, "t="+time, "u="+u, "where="+where))
		if err != nil {
			if e, ok := errors.AsType[*Error](err); !ok || e.Cause == "" {
				t.Fatalf("the error is %#v", err)
			}
			return
		}
		if err := r.Check(1); err != nil {
			t.Fatal(err)
		}
		if again, err := observe.ParseCSV(r.CSV()); err != nil || again.Summary() != r.Summary() {
			t.Fatalf("the copy of %+v is %+v, error %v", r.Set, again, err)
		}
	})
}
