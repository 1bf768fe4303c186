package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"math"
	"net"
	"net/http"
	"os"
	"os/exec"
	"os/signal"
	"slices"
	"strings"
	"sync/atomic"
	"syscall"
	"time"

	"github.com/dustin/go-humanize"
	"github.com/urfave/cli/v2"

	"github.com/fracsweep/sweep/internal/cluster/broker"
	"github.com/fracsweep/sweep/internal/cluster/machine"
	"github.com/fracsweep/sweep/internal/version"
	"github.com/fracsweep/sweep/worker"
)

const (
	maxThreads   = 4096
	isolatedName = "solve-isolated"
	// A worker exits once the broker has closed this many connections in a row, each within a minute.
	maxClosuresInARow = 3
)

func workerCommand() *cli.Command {
	return &cli.Command{
		Name:  "worker",
		Usage: "solve jobs of any sweep on a broker, until stopped",
		Description: `Waits for the broker if it is not up, and reconnects for ever. SIGTERM or Ctrl-C
saves long jobs and hands the unfinished ones back. It runs only the programs that
--program names, and writes no files but the temporary folders of their jobs.

Examples:
   sweep worker --nats nats://head:4222
   NATS_TOKEN=... sweep worker --nats nats://head:4222 --workers 8 --memory 16GiB
   sweep worker --nats nats://head:4222 --exit-idle 10m
   sweep worker --nats nats://head:4222 --program grid.toml
   sweep worker --metrics 127.0.0.1:9100 --log-format json`,
		Flags: slices.Concat([]cli.Flag{
			&cli.IntFlag{Name: "workers", Usage: "solve on `N` threads", DefaultText: "every core"},
			memoryFlag(),
			&cli.DurationFlag{Name: "exit-idle", Usage: "leave with status 0 after `TIME` without work, such as 10m", DefaultText: "never"},
			&cli.StringSliceFlag{Name: "program", Usage: "run the program of the grid file `GRID`; may be repeated", DefaultText: "none", TakesFile: true, KeepSpace: true},
			&cli.StringFlag{Name: "name", Usage: "the `NAME` in status and in the worker column", DefaultText: "HOST-PID"},
			&cli.StringFlag{Name: "metrics", Usage: "serve /metrics and /healthz on `HOST:PORT`"},
		}, logFlags(), connectionFlags("nats://"+defaultListen)),
		Action: runWorker,
	}
}

func runWorker(c *cli.Context) error {
	log, logErr := newLog(c)
	memory, memoryErr := sizeFlag(c, "memory", 1<<20)
	if err := errors.Join(noArguments(c), logErr, memoryErr); err != nil {
		return err
	}
	threads := c.Int("workers")
	if c.IsSet("workers") && (threads < 1 || threads > maxThreads) {
		return usageErrorf("--workers is %d; give from 1 to %d threads", threads, maxThreads)
	}
	exitIdle := c.Duration("exit-idle")
	if exitIdle != 0 && exitIdle < time.Second {
		return usageErrorf("--exit-idle is %s; give at least 1s, or 0 for never", exitIdle)
	}
	for _, path := range c.StringSlice("program") {
		if err := worker.CheckProgram(path); err != nil {
			return usageErrorf("--program: %w", err)
		}
	}
	ctx, stop := untilSignal(c.Context)
	defer stop()
	machine.LimitHeap()

	var handler atomic.Pointer[http.Handler]
	if address := c.String("metrics"); address != "" {
		stopServing, err := serveMetrics(address, &handler, log)
		if err != nil {
			return err
		}
		defer stopServing()
	}
	address := brokerAddressOrDefault(c)
	config := worker.Config{Name: c.String("name"), Threads: threads, Memory: memory, ExitIdle: exitIdle,
		JetStreamDomain: address.Domain, Isolate: isolatedProcess, Programs: c.StringSlice("program"), Log: log}
	for closures := 1; ; closures++ {
		start := time.Now()
		err := serveOneConnection(ctx, address, config, &handler)
		if time.Since(start) > time.Minute {
			closures = 1
		}
		if !broker.HasReason(err, broker.Closed) || closures == maxClosuresInARow {
			return err
		}
		log.Warn("the broker closed the connection; opening a new one", "error", err)
	}
}

func serveOneConnection(ctx context.Context, address broker.Address, config worker.Config, handler *atomic.Pointer[http.Handler]) error {
	conn, err := broker.Dial(ctx, address, cmp.Or(config.ExitIdle, broker.Forever), config.Log)
	switch hasConnected := handler.Load() != nil; {
	case errors.Is(err, context.Canceled) && hasConnected:
		return nil
	case errors.Is(err, context.Canceled):
		return fmt.Errorf("stopped while waiting for the broker at %s, which never answered", address)
	case broker.HasReason(err, broker.NoAnswer) && hasConnected:
		config.Log.Warn("leaving for lack of work; the broker is away", "idle", config.ExitIdle.String(), "error", err)
		return nil
	case err != nil:
		return err
	}
	defer conn.Close()
	w, err := worker.New(conn, config)
	if err != nil {
		return err
	}
	handler.Store(new(w.Handler()))
	return w.Run(ctx)
}

// serveMetrics serves HTTP in the background. It answers 503 until handler is set, which happens once the worker
// has connected to the broker.
func serveMetrics(address string, handler *atomic.Pointer[http.Handler], log *slog.Logger) (stop func(), err error) {
	listener, err := net.Listen("tcp", address)
	if err != nil {
		return nil, fmt.Errorf("cannot serve --metrics: %w\nGive a free HOST:PORT, such as 127.0.0.1:9100.", err)
	}
	server := &http.Server{ReadHeaderTimeout: 10 * time.Second, Handler: http.HandlerFunc(func(out http.ResponseWriter, in *http.Request) {
		if h := handler.Load(); h != nil {
			(*h).ServeHTTP(out, in)
		} else {
			http.Error(out, "waiting for the broker", http.StatusServiceUnavailable)
		}
	})}
	log.Info("serving metrics", "address", listener.Addr().String())
	go func() { _ = server.Serve(listener) }() // Serve returns once stop closes the server.
	return func() { _ = server.Close() }, nil
}

func memoryFlag() cli.Flag {
	return &cli.StringFlag{Name: "memory", Usage: "let running jobs take `SIZE` together, such as 8GiB", DefaultText: "3/4 of what the process may use"}
}

// sizeFlag parses a flag such as --memory 8GiB into bytes. It returns 0 if the flag is not set.
func sizeFlag(c *cli.Context, name string, least uint64) (int64, error) {
	if !c.IsSet(name) {
		return 0, nil
	}
	bytes, err := humanize.ParseBytes(c.String(name))
	if err != nil || bytes < least || bytes > math.MaxInt64 {
		return 0, usageErrorf("--%s is %q; give a size of at least %s with its unit, such as 8GiB",
			name, c.String(name), strings.NewReplacer(".0", "", " ", "").Replace(humanize.IBytes(least)))
	}
	return int64(bytes), nil
}

// isolatedProcess returns the command for worker.Config.Isolate, which solves a job in a child process.
func isolatedProcess() *exec.Cmd {
	self, err := version.Executable()
	cmd := exec.Command(self, isolatedName)
	// If cmd.Err is set, Start returns it, and the worker reports that.
	cmd.Args[0], cmd.Err = "sweep", cmp.Or(err, cmd.Err)
	return cmd
}

func isolatedCommand() *cli.Command {
	return &cli.Command{Name: isolatedName, Hidden: true, Action: func(*cli.Context) error {
		// Batch schedulers signal every process in a job. If this child died of the signal, the worker would count
		// a crash.
		signal.Ignore(os.Interrupt, syscall.SIGTERM, syscall.SIGHUP)
		machine.LimitHeap()
		return worker.ServeIsolated(os.Stdin, os.Stdout)
	}}
}
