package main

import (
	"context"
	"os"
	"os/signal"
	"syscall"
	"time"
)

// repeatWindow is the time within which further signals count as copies of the first. Programs such as timeout and
// sudo pass a signal on to a process that has received it already.
const repeatWindow = 500 * time.Millisecond

// untilSignal returns a context that is cancelled by the first signal. A later Ctrl-C or SIGTERM kills the process,
// which is safe for the rows already stored.
//
// From this call on, losing the terminal or the reader of the output never kills the process, which may have long
// jobs to save. Ctrl-C also ends the tee in a pipeline, and a shell whose terminal closes sends a second SIGHUP.
func untilSignal(ctx context.Context) (context.Context, context.CancelFunc) {
	stopping, harmless := []os.Signal{os.Interrupt, syscall.SIGTERM}, []os.Signal{syscall.SIGPIPE}
	if !signal.Ignored(syscall.SIGHUP) { // nohup ignores it, and handling it would undo that.
		stopping, harmless = append(stopping, syscall.SIGHUP), append(harmless, syscall.SIGHUP)
	}
	received := make(chan os.Signal, 1)
	signal.Notify(received, stopping...)
	signal.Notify(make(chan os.Signal, 1), harmless...) // Child processes would inherit a signal.Ignore.
	ctx, cancel := context.WithCancel(ctx)
	go func() {
		defer signal.Stop(received)
		select {
		case <-received:
			cancel()
			time.Sleep(repeatWindow)
		case <-ctx.Done():
		}
	}()
	return ctx, cancel
}
