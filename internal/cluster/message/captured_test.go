package message

import (
	"bytes"
	"fmt"
	"os"
	"testing"
)

// The files were copied from a broker while the binary of commit 868133b ran a
// sweep, and must never be written again. The study is a rectangle with profiles
// and measured values. Two of its three jobs gave a row, and one failed.
func TestMessagesOf868133bAreReadAndWrittenAlike(t *testing.T) {
	read := func(kind string) []byte {
		data, err := os.ReadFile("testdata/" + kind + "-2-868133b.bin")
		if err != nil {
			t.Fatal(err)
		}
		return data
	}
	batch, err := DecodeBatch(read("batch"))
	if err != nil {
		t.Fatal(err)
	}
	study := batch.Study
	study, err = DecodeObservations(read("observations"), study)
	if err != nil {
		t.Fatal(err)
	}
	results, err := DecodeResults(read("results"), study)
	if err != nil {
		t.Fatal(err)
	}
	for kind, encoded := range map[string][]byte{"batch": batch.Encode(), "observations": EncodeObservations(study), "results": results.Encode(study)} {
		if !bytes.Equal(encoded, read(kind)) {
			t.Errorf("the %s message is encoded as\n%x, want\n%x", kind, encoded, read(kind))
		}
	}
	if len(batch.Jobs) != 3 || len(results.Rows) != 2 || len(results.Failures) != 1 {
		t.Fatalf("%d jobs, %d rows and %d failures; want 3, 2 and 1", len(batch.Jobs), len(results.Rows), len(results.Failures))
	}

	// The expected values are those that 868133b stored in Parquet from these messages.
	row, failure := results.Rows[0], results.Failures[0]
	for _, c := range []struct{ what, got, want string }{
		{"the first job's id", study.ID(batch.Jobs[0]).String(), "f10b4838bd77c264bf431911bf94db0b"},
		{"the first row's id", study.ID(row.Job).String(), "f10b4838bd77c264bf431911bf94db0b"},
		{"the failed job's id", study.ID(failure.Job).String(), "03c565392efd23e387b879b093e3b1fd"},
		{"the failure's reason", fmt.Sprintf("%.20s", failure.Reason), "left along x is -0.6"},
		{"the worker", row.Worker, "node-1"},
		{"the misfit", fmt.Sprint(row.Outputs[study.OutputIndex("misfit")]), "0.00015932957205961823"},
		{"rem2 at the sixth node of the profile", fmt.Sprint(study.Curve(&row, "profiles", "rem2")[5]), "0.002179970369248092"},
		{"rem2 at the first observed point", fmt.Sprint(study.Predicted(&row)[0]), "0.0021332016142953944"},
	} {
		if c.got != c.want {
			t.Errorf("%s is %s, want %s", c.what, c.got, c.want)
		}
	}
}
