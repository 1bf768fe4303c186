package message

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"os"
	"reflect"
	"testing"
	"time"

	"github.com/fracsweep/sweep/internal/job"
	"github.com/fracsweep/sweep/internal/pde"
	equation "github.com/fracsweep/sweep/internal/pde/study"
)

var (
	typed = equation.Study{Problem: "custom", OwnAxes: []string{"a"}, Richardson: true, Profile: true,
		Formulas: &equation.Formulas{Length: "pi", Initial: "sin(x)", Source: "a * t", Exact: ""}}
	study   = pde.NewStudy(typed)
	someJob = equation.Job{Scheme: "centred", Alpha: 0.1, Beta: 1.8, KAlpha: 2, KBeta: 3, Length: math.Pi, TEnd: 0.4,
		Cells: 2, Steps: 1e9, TypedH: 1.5, TypedTau: 4e-10, Own: []float64{-5e-324}}.Values(nil)
	origin  = job.Origin{Worker: "node-1", Version: "0.1.0", FinishedAt: time.UnixMicro(1_800_000_000_123_456).UTC()}
	batch   = Batch{Study: study, Method: "march", Jobs: []job.Job{someJob, someJob}, Lost: 3, Crashes: 1}
	results = Results{
		Rows: []job.Row{{Job: someJob, Outputs: []float64{0, math.NaN(), -1e-300, 14: 7}, Method: "dense", Seconds: 0.5,
			Origin: origin, Curves: [][]float64{{0, 1, 2}, {0, 0.3, 0}, nil, nil, nil}}},
		Failures: []job.Failure{{Job: someJob, Reason: "α is unlucky", Origin: origin}},
	}
)

// The files are what format 1 put on brokers. They must always read the same.
func TestMessagesOfFormat1(t *testing.T) {
	read := func(name string) []byte {
		data, err := os.ReadFile("testdata/" + name)
		if err != nil {
			t.Fatal(err)
		}
		return data
	}
	for _, data := range [][]byte{read("batch-1.bin"), batch.Encode()} {
		if got, err := DecodeBatch(data); err != nil || !sameBatch(got, batch) {
			t.Errorf("got %+v, error %v", got, err)
		}
	}
	for _, data := range [][]byte{read("results-1.bin"), results.Encode(study)} {
		got, err := DecodeResults(data, study)
		if err != nil {
			t.Fatal(err)
		}
		if describe(got) != describe(results) {
			t.Errorf("got %s", describe(got))
		}
	}
}

// describe compares where DeepEqual cannot, because of NaN.
func describe(r Results) string { return fmt.Sprintf("%#v", r) }

func sameBatch(a, b Batch) bool {
	sameStudy := bytes.Equal(a.Study.Definition, b.Study.Definition)
	a.Study, b.Study = nil, nil
	return sameStudy && reflect.DeepEqual(a, b)
}

func TestDamageIsAlwaysNoticed(t *testing.T) {
	whole := batch.Encode()
	for i := range whole {
		flipped := bytes.Clone(whole)
		flipped[i] ^= 0x10
		for _, data := range [][]byte{whole[:i], flipped} {
			if _, err := DecodeBatch(data); err == nil {
				t.Fatalf("damage at byte %d passed", i)
			}
		}
	}
}

func TestNewerFormatIsToldFromDamage(t *testing.T) {
	if _, err := DecodeBatch(append(newEncoder(batchType, job.FormatVersion+1, 0).data, "anything"...)); !errors.Is(err, ErrNewerFormat) {
		t.Errorf("got %v", err)
	}
}

func TestSettingsTravelSortedInFormat2(t *testing.T) {
	with, withSettings := batch, typed
	withSettings.Settings = map[string]string{"time_rule": "mean", "peak_error": "true", "problem.left": "1 + x"}
	with.Study = pde.NewStudy(withSettings)
	data := with.Encode()
	if got, err := decodeBatch(data, 2); err != nil || !sameBatch(got, with) {
		t.Errorf("got %+v, error %v", got, err)
	}
	if !bytes.Contains(data, []byte("\x03\x0apeak_error\x04true\x0cproblem.left\x051 + x\x09time_rule\x04mean")) {
		t.Errorf("the settings are not in order in %q", data)
	}
	if _, err := decodeBatch(data, 1); !errors.Is(err, ErrNewerFormat) {
		t.Errorf("a reader of format 1 says %v", err)
	}
	if got, err := decodeBatch(batch.Encode(), 2); err != nil || !sameBatch(got, batch) {
		t.Errorf("a reader of format 2 reads format 1 as %+v, error %v", got, err)
	}
	for want, s := range map[byte]*job.Study{1: study, 2: with.Study} {
		if got := results.Encode(s)[len(resultsType)]; got != want {
			t.Errorf("results of a format-%d study have format %d", want, got)
		}
	}
}

// FuzzBodies gets past the checksum, to the decoders themselves.
func FuzzBodies(f *testing.F) {
	for _, data := range [][]byte{batch.Encode(), results.Encode(study)} {
		f.Add(data[headerBytes : len(data)-checksumBytes])
	}
	f.Fuzz(func(t *testing.T, body []byte) {
		seal := func(kind string) []byte {
			e := newEncoder(kind, 1, 0)
			e.data = append(e.data, body...)
			return e.finish()
		}
		if got, err := DecodeBatch(seal(batchType)); err == nil {
			if again, err := DecodeBatch(got.Encode()); err != nil || !bytes.Equal(again.Encode(), got.Encode()) {
				t.Errorf("an accepted batch does not survive a round trip: %v", err)
			}
		}
		if got, err := DecodeResults(seal(resultsType), study); err == nil {
			for _, row := range got.Rows {
				if len(study.Curve(&row, "profiles", "cn")) != equation.JobFrom(row.Job).Cells+1 {
					t.Errorf("accepted %+v", row)
				}
			}
		}
	})
}
