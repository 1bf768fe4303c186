package worker

import (
	"context"
	"testing"
	"testing/synctest"
)

// begin runs f until it returns or blocks. Its answer is in the channel once it has returned.
func begin(f func() bool) <-chan bool {
	answer := make(chan bool, 1)
	go func() { answer <- f() }()
	synctest.Wait()
	return answer
}

func TestOneMessageWaitsForMemoryAndIsNotOvertaken(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		ctx, m := t.Context(), newAllowance(10)
		if first, second := m.reserve(ctx, 4), m.reserve(ctx, 4); !first || !second || !m.awaitTurn(ctx) {
			t.Fatal("what fits was not admitted")
		}
		large := begin(func() bool { return m.reserve(ctx, 9) })
		thread := begin(func() bool { return m.awaitTurn(ctx) })
		if m.reserve(ctx, 1) {
			t.Error("a small message overtook the one that waits")
		}
		m.release(4)
		synctest.Wait()
		if len(large)+len(thread) > 0 {
			t.Fatal("a wait ended while there was no room")
		}
		m.release(4)
		if !<-large || !<-thread {
			t.Error("a wait failed although there is room")
		}
	})
}

func TestStoppedWaitForMemoryReservesNothing(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		m := newAllowance(10)
		ctx, stop := context.WithCancel(t.Context())
		m.reserve(ctx, 6)
		large := begin(func() bool { return m.reserve(ctx, 6) })
		thread := begin(func() bool { return m.awaitTurn(t.Context()) })
		stop()
		if <-large {
			t.Error("the stopped message was admitted")
		}
		if !<-thread || !m.reserve(t.Context(), 4) {
			t.Error("the stopped message still holds others back")
		}
	})
}
