package manual_test

import (
	"os"
	"regexp"
	"testing"
	"time"
)

// A worker takes up to 25 s to stop, and needs the broker until then. test/compose runs the file where Docker is.
func TestComposeLetsWorkersSaveBeforeTheBrokerStops(t *testing.T) {
	file, err := os.ReadFile("../../docker-compose.yml")
	if err != nil {
		t.Fatal(err)
	}
	worker := regexp.MustCompile(`\n  worker:\n(    .*\n)+`).Find(file)
	if !regexp.MustCompile(`(?s)<<: \*sweep\n.*depends_on: \[broker\]`).Match(worker) {
		t.Errorf("the workers lack the shared settings, or do not depend on the broker:\n%s", worker)
	}
	setting := regexp.MustCompile(`&sweep\n(?:  .*\n)*  stop_grace_period: (\w+)`).FindSubmatch(file)
	if setting == nil {
		t.Fatal("the shared settings give no time to stop")
	}
	if grace, err := time.ParseDuration(string(setting[1])); err != nil || grace <= 25*time.Second {
		t.Errorf("the workers get %s to stop", setting[1])
	}
}
