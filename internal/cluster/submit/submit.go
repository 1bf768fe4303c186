// Package submit runs a sweep from one process: a coordinator, optionally a local worker, and an embedded NATS
// server if no broker is given.
package submit

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/fracsweep/sweep/coordinator"
	"github.com/fracsweep/sweep/internal/cluster/broker"
	"github.com/fracsweep/sweep/internal/cluster/natsserver"
	"github.com/fracsweep/sweep/internal/job"
	"github.com/fracsweep/sweep/worker"
)

// dialPatience is how long to wait for a broker, which may have been started just a moment ago.
const dialPatience = 3 * time.Second

// Config says where a sweep runs.
type Config struct {
	// Broker has no URL for a run on this machine alone.
	Broker broker.Address
	// Local configures a worker in this process. If it is nil, there is none.
	Local   *worker.Config
	Options coordinator.Options
}

// Run runs and closes a sweep that was opened on dir.
func Run(ctx context.Context, sweep *coordinator.Sweep, dir string, config Config) (err error) {
	defer func() { err = errors.Join(err, sweep.Close()) }()
	if config.Options.Log == nil {
		config.Options.Log = slog.New(slog.DiscardHandler)
	}
	// An embedded server keeps its queue in memory, but still needs a directory. This one is protected by the
	// sweep's lock. If the process is killed, the next run removes the directory.
	store := filepath.Join(dir, ".broker")
	_ = os.RemoveAll(store) // It holds nothing that a run reads.
	if config.Broker.URL != "" {
		conn, err := broker.Dial(ctx, config.Broker, dialPatience, config.Options.Log)
		if err != nil {
			return err
		}
		defer conn.Close()
		config.Options.JetStreamDomain = config.Broker.Domain
		return runOn(ctx, sweep, conn, config)
	}

	defer os.RemoveAll(store)
	if sweep.Progress().Left() == 0 {
		return nil
	}
	server, err := natsserver.Start(natsserver.Config{Store: store, Log: slog.New(slog.DiscardHandler)})
	if err != nil {
		return err
	}
	defer server.Stop()
	conn, err := server.Connect()
	if err != nil {
		return err
	}
	defer conn.Close()
	if config.Local != nil {
		config.Local = new(*config.Local)
		config.Local.CheckpointDir = dir
	}
	// KeepOpen holds the directory's lock until the server has stopped and its store is removed.
	config.Options.Embedded, config.Options.KeepOpen = true, true
	return runOn(ctx, sweep, conn, config)
}

// runOn runs the coordinator and any local worker on conn. On an interrupt it stops the worker first, so that the
// coordinator can store the jobs that the worker has finished.
func runOn(ctx context.Context, sweep *coordinator.Sweep, conn *nats.Conn, config Config) error {
	if config.Local == nil {
		return sweep.Run(ctx, conn, config.Options)
	}
	local := *config.Local
	local.OnlySweep, local.JetStreamDomain = sweep.ID(), config.Options.JetStreamDomain
	w, err := worker.New(conn, local)
	if err != nil {
		return err
	}
	working, stopWorker := context.WithCancel(ctx)
	defer stopWorker()
	coordinating, stopCoordinator := context.WithCancelCause(context.WithoutCancel(ctx))
	go func() {
		err := w.Run(working)
		if errors.As(err, new(*job.ProgramError)) {
			err = fmt.Errorf("%w: %w", coordinator.ErrProgram, err)
		}
		stopCoordinator(errors.Join(err, ctx.Err()))
	}()

	err = sweep.Run(coordinating, conn, config.Options)
	stopWorker()
	<-coordinating.Done()
	return err
}
