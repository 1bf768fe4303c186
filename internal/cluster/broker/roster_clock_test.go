package broker

import (
	"testing"
	"testing/synctest"
	"time"
)

func TestAWorkerIsForgottenAfterTenMinutes(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var r roster
		r.note(WorkerStatus{Format: 2, MemoryBytes: 30})
		wanted := capacity{format: 2, onlySweep: "any", memory: 30}
		time.Sleep(10*time.Minute - time.Second)
		if !r.saw(wanted, WorkerPatience) || r.saw(capacity{format: 3}, WorkerPatience) {
			t.Error("the worker is forgotten early, or counts for a format that it cannot read")
		}
		time.Sleep(2 * time.Second)
		if r.saw(wanted, WorkerPatience) || len(r.lastSeen) > 0 {
			t.Error("the worker is remembered")
		}
	})
}
