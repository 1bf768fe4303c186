package message

import (
	"bytes"
	"errors"
	"reflect"
	"testing"

	"github.com/fracsweep/sweep/internal/job"
	"github.com/fracsweep/sweep/internal/program"
)

// The files were written when format 3 was made, and must never be written again.
func TestEncodingOfFormat3(t *testing.T) {
	grid, err := program.Kind{}.ReadGrid("grid.toml", []byte(`
[program]
command = "true {n} {limiter}"
version = "1"
outputs = ["error", "drag"]
[grid]
n = 16
limiter = ["minmod"]`), nil)
	if err != nil {
		t.Fatal(err)
	}
	j := job.Job{Numbers: []float64{16}, Texts: []string{"minmod"}}
	sent := Batch{Study: grid.Study, Jobs: []job.Job{j}}
	stored := expectBytes(t, "batch-3.bin", sent.Encode())
	if got, err := DecodeBatch(stored); err != nil || !sameBatch(got, sent) {
		t.Errorf("the batch reads as %+v, error %v", got, err)
	}
	if _, err := decodeBatch(stored, 2); !errors.Is(err, ErrNewerFormat) {
		t.Errorf("a reader of format 2 says %v", err)
	}

	results := Results{
		Rows:     []job.Row{{Job: j, Outputs: []float64{0.25, 1.5}, Seconds: 0.5, Log: "meshing\n", Origin: origin}},
		Failures: []job.Failure{{Job: j, Reason: "exit status 3", Log: "no mesh\n", Origin: origin}},
	}
	stored = expectBytes(t, "results-3.bin", results.Encode(grid.Study))
	got, err := DecodeResults(stored, grid.Study)
	if err != nil || !bytes.Equal(got.Encode(grid.Study), stored) || !reflect.DeepEqual(got.Failures, results.Failures) {
		t.Errorf("the results read as %+v, error %v", got, err)
	}
}
