package schema_test

import (
	"fmt"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/fracsweep/sweep/schema"
	"github.com/fracsweep/sweep/solver"
)

func succeed(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func TestColumnsOfFormat1(t *testing.T) {
	tables := schema.Study{Problem: "diffusion", OwnAxes: []string{"misfit"}, Profile: true}.Tables()
	var names []string
	for _, c := range tables.Runs() {
		names = append(names, c.Name)
	}
	for _, c := range tables.Failures() {
		names = append(names, c.Name)
	}
	for _, side := range tables.Sides {
		for _, c := range side.Curves {
			names = append(names, c.Name)
		}
	}
	const job, origin = "problem scheme alpha beta k_alpha k_beta length t_end h tau cells steps misfit ", "worker finished_at version "
	want := job + "cn_err_max cn_err_l2 cn_err_signed rem1_err_max rem1_err_l2 rem1_err_signed rem2_err_max rem2_err_l2 rem2_err_signed " +
		"diff1_max diff1_l2 diff2_max diff2_l2 u_max mass method solve_seconds " + origin + job + "reason " + origin + "x cn rem2 exact series"
	if got := strings.Join(names, " "); got != want {
		t.Errorf("got  %s\nwant %s", got, want)
	}
	for _, name := range append(names, "job_id") {
		if schema.IsColumn(name) != (name != "misfit") {
			t.Errorf("IsColumn(%q) is %v", name, schema.IsColumn(name))
		}
	}
	for _, name := range []string{"cn_err_peak", "observed", "y"} {
		if schema.IsColumn(name) {
			t.Errorf("%s is taken in studies that do not ask for it", name)
		}
	}
}

func TestAColumnTakesItsNameOnlyInStudiesThatAskForIt(t *testing.T) {
	for _, settings := range []map[string]string{nil, {"peak_error": "true"}} {
		_, err := schema.Study{Problem: "diffusion", OwnAxes: []string{"cn_err_peak"}, Settings: settings}.Compile()
		if (err != nil) != (settings != nil) {
			t.Errorf("with the settings %v, an axis named cn_err_peak gives %v", settings, err)
		}
	}
}

func TestColumnsReadAndSetTheFieldsOfARow(t *testing.T) {
	tables := schema.Study{Problem: "diffusion", OwnAxes: []string{"a"}, Profile: true, Settings: map[string]string{"peak_error": "true"}}.Tables()
	job := schema.Job{Scheme: "wsgd", Beta: 1.5, KBeta: 1, Length: 1, TEnd: 1, Cells: 2, Steps: 3, Own: []float64{7}}
	result := solver.Result{Mass: 3, PeakError: new(0.5), Method: "march", Profile: &solver.Profile{X: []float64{0, 0.5, 1}, CN: []float64{0, 2, 0}}}
	var row, copied schema.Row
	succeed(t, tables.Fill(&row, job, &result))
	if !reflect.DeepEqual(row.Job, job) || row.Measures[schema.Mass] != 3 || row.MoreMeasures["cn_err_peak"] != 0.5 || row.Profile.CN[1] != 2 {
		t.Fatalf("the row is %+v", row)
	}
	row.FinishedAt = time.UnixMicro(1e15).UTC()
	for _, c := range tables.Runs() {
		if c.SetNumber != nil {
			c.SetNumber(&copied, c.Number(&row))
		} else if c.SetText != nil {
			c.SetText(&copied, c.Text(&row))
		}
	}
	for _, c := range tables.Sides[0].Curves {
		c.SetValues(&copied, c.Values(&row))
	}
	if !reflect.DeepEqual(copied.Profile, row.Profile) || tables.Sides[0].Length(&row) != 3 {
		t.Errorf("the profile is copied as %+v", copied.Profile)
	}
	if row.Profile, copied.Profile = nil, nil; fmt.Sprint(copied) != fmt.Sprint(row) {
		t.Errorf("got  %v\nwant %v", copied, row)
	}
}
