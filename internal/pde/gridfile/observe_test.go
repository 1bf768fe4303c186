package gridfile_test

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"github.com/fracsweep/sweep/schema"
)

// observing has [observe] on line 4, and a domain that the axis L sets.
func observing(table, axes string) string {
	return "[problem]\ninitial = \"x\"\nlength = \"L\"\n[observe]\n" + table + "\n[grid]\nbeta = 1.5\ncells = 4\nL = [2, 1]\n" + axes
}

func readWithData(t *testing.T, grid, data string) (*schema.Grid, error) {
	t.Helper()
	folder := t.TempDir()
	if err := os.WriteFile(filepath.Join(folder, "data.csv"), []byte(data), 0o644); err != nil {
		t.Fatal(err)
	}
	return schema.ParseGrid(filepath.Join(folder, "grid.toml"), []byte(grid))
}

func TestObservingWithoutAFileTakesEveryCombination(t *testing.T) {
	text := strings.Replace(observing("x = [0.25, \"1/2\"]\ny = 1\nt = { from = 0.1, to = 0.3, step = 0.1 }", ""), "\n", "\ndimensions = 2\n", 1)
	grid, err := schema.ParseGrid("grid.toml", []byte(text))
	if err != nil {
		t.Fatal(err)
	}
	want := schema.Observations{X: []float64{0.25, 0.5, 0.25, 0.5, 0.25, 0.5}, Y: []float64{1, 1, 1, 1, 1, 1}, T: []float64{0.1, 0.1, 0.2, 0.2, 0.3, 0.3}}
	if !reflect.DeepEqual(*grid.Study.Observations, want) {
		t.Errorf("got %+v", grid.Study.Observations)
	}
}

func TestFaultsOfObserveAndLabelsAreRefusedAtTheirLine(t *testing.T) {
	const file = "file = \"data.csv\"\n"
	for _, c := range []struct {
		table, axes, data string
		place, words      string
	}{
		{"x = [0.5, 1.5]", "", "", "grid.toml:5:", "x = 1.5 lies outside the domain, which runs from 0 to 1 at L = 1"},
		{"x = 0.5\nt = 2", "t_end = [3, 1]", "", "grid.toml:6:", "t = 2 lies after t_end, which is 1 at t_end = 1"},
		{"x = 0.5\nt = -1", "", "", "grid.toml:6:", "before the start"},
		{"t = 1", "", "", "grid.toml:4:", "has no x"},
		{"x = 0.5\ny = 0.5", "", "", "grid.toml:6:", "no direction y"},
		{"x = \"L/2\"", "", "", "grid.toml:5:", "all jobs share"},
		{"x = [0,5]\nu = 1", "", "", "grid.toml:6:", "comes from a data file"},
		{"x = { from = 0, to = 1, count = 1001 }\nt = { from = 0, to = 1, count = 100 }", "", "", "grid.toml:6:", "limit of 100,000"},
		{"x = { from = 0, to = 1, step = 1e-30 }", "", "", "grid.toml:5:", "limit of 100,000"},
		{"flie = \"data.csv\"", "", "", "grid.toml:5:", "did you mean file?"},
		{"file = \"other.csv\"", "", "", "grid.toml:5:", "cannot read the data file"},
		{file + "x = [1, 2]", "", "u\n1\n", "grid.toml:6:", "each row is one observation"},
		{file + "x = \"mk\"", "", "km\n1\n", "grid.toml:6:", `data.csv has no column "mk"`},
		{file + "x = -1", "", "u\n1\n", "grid.toml:6:", "outside the domain"},
		{file, "", "x,t\n0.5,1\n\n0.5,7\n", "data.csv:4:", `where = "t <= 1"`},
		{file, "", "x,u\n0.5,<0.1\n", "data.csv:2:", "2 | 0.5,<0.1"},
		{file, "misfit = \"L\"\nk_beta = \"misfit\"", "x,u\n0.5,1\n", "grid.toml:11:", "misfit is a column of the results"},
		{"x = 0.5", "[labels]\nbta = \"order\"", "", "grid.toml:11:", "did you mean beta?"},
		{"x = 0.5", "[labels]\nt = 5", "", "grid.toml:11:", "text in quotes"},
	} {
		_, err := readWithData(t, observing(c.table, c.axes), c.data)
		if _, ok := errors.AsType[*schema.GridError](err); !ok || !strings.Contains(err.Error(), c.place) || !strings.Contains(err.Error(), c.words) {
			t.Errorf("%s\ngives %v\nwant %s and %q", c.table, err, c.place, c.words)
		}
	}
}

func TestPointsMustLieInTheDomainOfEveryJobThatASearchMayTry(t *testing.T) {
	const grid = "%s\n[problem]\ninitial = 'x'\norigin = 'o'\nlength = 'L'\n[observe]\nfile = 'data.csv'\n[grid]\nbeta = 1.5\ncells = 4\nsteps = 4\n%s"
	for _, c := range []struct{ top, axes, words string }{
		{"", "o = { from = -1, to = 0.501, fit = true }\nL = 3", "at o = 0.501"},
		{"", "o = { from = -1, to = 0, fit = true }\nL = { from = 1.49, to = 9, fit = true }", "at L = 1.49, o = -1"},
		{"", "o = 0\nL = 1\nt_end = { from = 0.999, to = 9, log = true, fit = true }", "at t_end = 0.999"},
		{"", "o = [0, 0.6]\nL = 1", "at o = 0.6"},
		{"samples = 8", "o = 0\nL = { from = 0.4, to = 9 }", "at L = 0.4"},
		{"", "o = { from = -1, to = 0.5, fit = true }\nL = 3", ""},
		{"where = 'o + L > 0.6'", "o = { from = -1, to = 0, fit = true }\nL = { from = 1, to = 9, fit = true }", ""},
	} {
		_, err := readWithData(t, fmt.Sprintf(grid, c.top, c.axes), "x,t,u\n0.5,1,2\n")
		if (err == nil) != (c.words == "") || (err != nil && !strings.Contains(err.Error(), c.words)) {
			t.Errorf("%s\ngives %v, want %q", c.axes, err, c.words)
		}
	}
}

func TestOnlyTheValuesOfADataFileMakeTheStudy(t *testing.T) {
	read := func(table, data string) schema.Study {
		grid, err := readWithData(t, observing("file = \"data.csv\"\n"+table, ""), data)
		if err != nil {
			t.Fatal(err)
		}
		return grid.Study
	}
	first := read("", "x,t,u\n0.5,1,0\n0.25,1,2.5\n")
	same := read("x = \"m/1000\"\nt = 1\nweight = 1", "Run 7\nU;m\n-0,0;500\n;100\n2,50;250\n")
	if first.Difference(same) != "" || first.Identifier() != same.Identifier() {
		t.Errorf("a respelt file makes another study: %s", first.Difference(same))
	}
	for _, other := range []schema.Study{
		read("", "x,t,u\n0.5,1,0\n0.25,1,2.6\n"), read("", "x,t,u\n0.5,1,0\n"), read("weight = \"x\"", "x,t,u\n0.5,1,0\n0.25,1,2.5\n"),
	} {
		if !strings.Contains(first.Difference(other), "data file has changed") || first.Identifier() == other.Identifier() {
			t.Errorf("%+v passes for the first study: %q", other.Observations, first.Difference(other))
		}
		other.Observations = first.Observations
		if _, err := other.Compile(); err == nil {
			t.Error("a study compiles with the observations of another")
		}
	}
}

func TestLabelsChangeNoJobAndObservingTakesNoNameFromOtherStudies(t *testing.T) {
	const plain = "[problem]\ninitial = \"x*misfit*observed*observe*labels*Weight\"\n[grid]\nbeta = 1.5\ncells = 4\n" +
		"misfit = 1\nobserved = 1\nobserve = 1\nlabels = 1\nWeight = 1\n"
	without, err := schema.ParseGrid("grid.toml", []byte(plain))
	if err != nil {
		t.Fatal(err)
	}
	with, err := schema.ParseGrid("grid.toml", []byte(plain+"[labels]\nt = \"time (min)\"\nβ = \"order\"\nweight = \"w\"\nmass = \"M\"\n"))
	if err != nil {
		t.Fatal(err)
	}
	if !reflect.DeepEqual(with.Study, without.Study) || with.Study.Format() != 1 {
		t.Errorf("the study is %+v", with.Study)
	}
	if want := map[string]string{"t": "time (min)", "beta": "order", "Weight": "w", "mass": "M"}; !reflect.DeepEqual(with.Labels, want) {
		t.Errorf("the labels are %v", with.Labels)
	}
}
