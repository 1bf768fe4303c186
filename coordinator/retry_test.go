package coordinator

import (
	"testing"
	"time"
)

func TestOnlyAMinuteOfUnbrokenRefusalsEndsARun(t *testing.T) {
	for pause, want := range map[time.Duration]int{time.Second: 62, 15 * time.Second: 6, 21 * time.Second: 0} {
		var history retries
		got, now := 0, time.Now()
		for refusal := 1; refusal <= 100 && got == 0; refusal++ {
			if now = now.Add(pause); history.refusedTooLong(now) {
				got = refusal
			}
		}
		if got != want {
			t.Errorf("with pauses of %s the run ends at refusal %d, want %d", pause, got, want)
		}
	}
}
