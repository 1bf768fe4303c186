// Package submit runs a sweep from one process: a coordinator, optionally a local worker and a fleet on Slurm,
// and an embedded NATS server if no broker is given.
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
	"golang.org/x/sync/errgroup"

	"github.com/fracsweep/sweep/coordinator"
	"github.com/fracsweep/sweep/internal/cluster/broker"
	"github.com/fracsweep/sweep/internal/cluster/natsserver"
	"github.com/fracsweep/sweep/internal/cluster/slurm"
	"github.com/fracsweep/sweep/internal/job"
	"github.com/fracsweep/sweep/worker"
)

// dialPatience is how long to wait for a broker, which may have been started just a moment ago.
const dialPatience = 3 * time.Second

// Config says where a sweep runs.
type Config struct {
	// Broker has no URL if the server is to run in this process.
	Broker broker.Address
	// Local configures a worker in this process. If it is nil, there is none.
	Local *worker.Config
	// Fleet, if set, runs workers on Slurm. If Broker has no URL, they reach this process at Listen, a HOST:PORT.
	Fleet   *slurm.Fleet
	Listen  string
	Options coordinator.Options
}

// Run runs and closes a sweep that was opened on dir.
func Run(ctx context.Context, sweep *coordinator.Sweep, dir string, config Config) (err error) {
	defer func() {
		if p := sweep.Progress(); err == nil && p.Done == p.Jobs && config.Options.KeepOpen {
			slurm.Clear(dir)
		}
		err = errors.Join(err, sweep.Close())
	}()
	// Hold the directory's lock until the workers and any server have stopped, and their files are removed.
	config.Options.KeepOpen = config.Broker.URL == "" || config.Fleet != nil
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
	if config.Fleet != nil {
		return runAsBroker(ctx, sweep, dir, config)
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
	config.Options.Embedded = true
	return runOn(ctx, sweep, conn, config)
}

// runOn runs the coordinator on conn, with any local worker and any fleet. On an interrupt, or when one of those
// fails, it stops them first, so that the coordinator can store the jobs that they have finished.
func runOn(ctx context.Context, sweep *coordinator.Sweep, conn *nats.Conn, config Config) error {
	if config.Local == nil && config.Fleet == nil {
		return sweep.Run(ctx, conn, config.Options)
	}
	working, stopWorkers := context.WithCancel(ctx)
	defer stopWorkers()
	workers, working := errgroup.WithContext(working)
	if config.Local != nil {
		workers.Go(func() error { return runLocal(working, sweep, conn, config) })
	}
	if config.Fleet != nil {
		workers.Go(func() error {
			b, err := broker.New(conn, config.Options.JetStreamDomain)
			if err != nil {
				return err
			}
			return config.Fleet.Run(working, sweep, b, config.Broker)
		})
	}
	coordinating, stopCoordinator := context.WithCancelCause(context.WithoutCancel(ctx))
	go func() { stopCoordinator(errors.Join(workers.Wait(), ctx.Err())) }()

	err := sweep.Run(coordinating, conn, config.Options)
	stopWorkers()
	<-coordinating.Done()
	return err
}

func runLocal(ctx context.Context, sweep *coordinator.Sweep, conn *nats.Conn, config Config) error {
	local := *config.Local
	local.OnlySweep, local.JetStreamDomain = sweep.ID(), config.Options.JetStreamDomain
	w, err := worker.New(conn, local)
	if err == nil {
		err = w.Run(ctx)
	}
	if errors.As(err, new(*job.ProgramError)) {
		return fmt.Errorf("%w: %w", coordinator.ErrProgram, err)
	}
	return err
}
