package main

import (
	"testing"

	"github.com/fracsweep/sweep/internal/cluster/broker"
)

func TestEveryBrokerReasonHasARemedy(t *testing.T) {
	for reason := range broker.Reasons {
		if brokerRemedies[reason] == "" {
			t.Errorf("reason %d has no remedy", reason)
		}
	}
}
