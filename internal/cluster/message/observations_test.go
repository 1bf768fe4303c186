package message

import (
	"bytes"
	"os"
	"reflect"
	"testing"

	"github.com/fracsweep/sweep/internal/job/observe"
	"github.com/fracsweep/sweep/internal/pde"
	equation "github.com/fracsweep/sweep/internal/pde/study"
)

// The file was written when format 2 was made, and must never be written again.
func TestEncodingOfObservations(t *testing.T) {
	observed := pde.NewStudy(equation.Study{Problem: "diffusion", Settings: map[string]string{"observe": "2 measured 209d5ea66b99c7c153dabe750e023433"},
		Observations: &observe.Set{X: []float64{1, 2}, Y: []float64{3, 4}, T: []float64{5, 6}, Measured: []float64{7, 8}, Weights: []float64{9, 10}}})
	stored, err := os.ReadFile("testdata/observations-2.bin")
	if err != nil || !bytes.Equal(EncodeObservations(observed), stored) {
		t.Errorf("the observations are written as %q, error %v", EncodeObservations(observed), err)
	}
	if got, err := DecodeObservations(stored, observed); err != nil || !reflect.DeepEqual(got.Observations, observed.Observations) {
		t.Errorf("they read as %+v, error %v", got, err)
	}
	observed.Observations.Measured[0]++
	if _, err := DecodeObservations(EncodeObservations(observed), observed); err == nil {
		t.Error("other observations pass for the study's")
	}
}
