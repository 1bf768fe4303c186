package worker_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"os"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/fracsweep/sweep/coordinator"
	"github.com/fracsweep/sweep/internal/cluster/broker"
	"github.com/fracsweep/sweep/internal/cluster/message"
	"github.com/fracsweep/sweep/internal/job"
	"github.com/fracsweep/sweep/internal/sweeptest"
	"github.com/fracsweep/sweep/internal/version"
	"github.com/fracsweep/sweep/schema"
	"github.com/fracsweep/sweep/worker"
)

const endless = 1_000_000_000

func marching(steps int) string {
	return fmt.Sprintf("problem = 'diffusion'\nrichardson = false\nmethod = 'march'\n[grid]\nbeta = 1.6\ncells = 256\nsteps = %d\n", steps)
}

// transcript is a worker's log.
type transcript struct {
	mu   sync.Mutex
	text strings.Builder
}

func (l *transcript) Write(p []byte) (int, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.text.Write(p)
}

func (l *transcript) count(text string) int {
	l.mu.Lock()
	defer l.mu.Unlock()
	return strings.Count(l.text.String(), text)
}

func (r *rig) startLogged(config worker.Config, hook worker.Hook) (log *transcript, stop func()) {
	log = new(transcript)
	config.Log = slog.New(slog.NewTextHandler(log, &slog.HandlerOptions{Level: slog.LevelDebug}))
	return log, worker.Start(r.t, r.connect(), config, hook)
}

func (r *rig) await(log *transcript, text string) {
	r.t.Helper()
	sweeptest.Until(r.t, "the worker says "+text, func() bool { return log.count(text) > 0 })
}

// onlyJob sets the lost workers of the queue's one job, and returns its id.
func (r *rig) onlyJob(lost int) (id job.ID) {
	r.replaceBatch(func(batch message.Batch) []message.Batch {
		batch.Lost, id = lost, batch.Study.ID(batch.Jobs[0])
		return []message.Batch{batch}
	})
	return id
}

// checkpoint returns the job's, or nothing if it has none.
func (r *rig) checkpoint(id job.ID) string {
	r.t.Helper()
	found, err := r.queue.OpenCheckpoint(r.t.Context(), id)
	var data []byte
	if found != nil {
		data, err = io.ReadAll(found)
	}
	if err != nil {
		r.t.Fatal(err)
	}
	return string(data)
}

func (r *rig) putCheckpoint(id job.ID, data string) {
	r.t.Helper()
	if err := r.queue.SaveCheckpoint(r.t.Context(), id, 0.99, int64(len(data)), strings.NewReader(data)); err != nil {
		r.t.Fatal(err)
	}
}

func (r *rig) awaitNoCheckpoint(id job.ID) {
	r.t.Helper()
	sweeptest.Until(r.t, "the job is over and has no checkpoint", func() bool {
		backlog, err := r.broker.Backlog(r.t.Context(), r.queue.ID)
		if err != nil || backlog != (broker.Backlog{Uncollected: 1}) {
			return false
		}
		found, err := r.queue.OpenCheckpoint(r.t.Context(), id)
		if found != nil {
			_ = found.Close()
		}
		return found == nil && err == nil
	})
}

func TestABadCheckpointIsDroppedAndItsJobSolved(t *testing.T) {
	grid := marching(5000)
	want := sweeptest.Rows(t, sweeptest.Run(t, grid))
	for _, c := range []struct {
		build, cause string
		lost         int
	}{
		{version.String(), "another build", 0}, {version.Build(), "fails its checksum", 0}, {version.Build(), "fails its checksum", 1},
	} {
		r := newSavingRig(t, grid, time.Microsecond)
		id := r.onlyJob(c.lost)
		r.putCheckpoint(id, fmt.Sprintf("sweep %s job %s\n%s", c.build, id, strings.Repeat("x", 200_000)))
		log, _ := r.startLogged(worker.Config{Isolate: worker.DeadlyChild}, nil)
		r.awaitNoCheckpoint(id)
		if log.count(c.cause) != 1 || log.count("in a child process") != c.lost || log.count(`"saved a job"`) == 0 {
			t.Errorf("%+v: the log is\n%s", c, &log.text)
		}
		r.wantOutcome(1)
		sweeptest.WantRows(t, r.dir, want)
	}
}

func TestAJobThatFailsByItsOwnFaultLeavesNoCheckpoint(t *testing.T) {
	r := newSavingRig(t, marching(endless), time.Hour)
	id := r.onlyJob(0)
	r.putCheckpoint(id, fmt.Sprintf("sweep %s job %s\nfrom an earlier worker", version.Build(), id))
	worker.Start(t, r.connect(), worker.Config{}, func(context.Context, schema.Job) error { return errors.New("it blew up") })
	r.wantOutcome(0, "it blew up")
	if queues, err := r.broker.Queues(t.Context(), ""); err != nil || len(queues) > 0 {
		t.Errorf("the broker has the queues %v, error %v", queues, err)
	}
}

func TestAJobThatFailsForLackOfWorkersResumesAtItsNextTry(t *testing.T) {
	r := newSavingRig(t, marching(endless), 10*time.Millisecond)
	log, stop := r.startLogged(worker.Config{}, nil)
	r.await(log, `"saved a job"`)
	stop()
	r.onlyJob(20)
	log, _ = r.startLogged(worker.Config{}, nil)
	r.wantOutcome(0, "20 workers vanished")
	r.run(coordinator.Options{Detach: true})
	r.await(log, "resuming a job")
}

func TestAJobThatOutlastsItsEstimateStillResumes(t *testing.T) {
	const every = 20 * time.Millisecond
	r := newSavingRig(t, marching(1000), every)
	late := func(ctx context.Context, _ schema.Job) error { // It makes a job of a millisecond old enough.
		broker.Sleep(ctx, 2*every)
		return nil
	}
	id, held := r.onlyJob(0), ""
	// The first worker's checkpoint is taken as it logs the save, before the job ends.
	config := worker.Config{Log: slog.New(slog.NewTextHandler(onLine(func(line string) {
		if held == "" && strings.Contains(line, `"saved a job"`) {
			held = r.checkpoint(id)
		}
	}), &slog.HandlerOptions{Level: slog.LevelDebug}))}
	stop := worker.Start(t, r.connect(), config, late)
	r.wantOutcome(1)
	stop()

	again := newSavingRig(t, marching(1000), every)
	again.putCheckpoint(id, held)
	log, _ := again.startLogged(worker.Config{}, late)
	again.wantOutcome(1)
	sweeptest.WantRows(t, again.dir, sweeptest.Rows(t, r.dir))
	if log.count("resuming a job") != 1 {
		t.Errorf("the log is\n%s", &log.text)
	}
}

type onLine func(string)

func (f onLine) Write(p []byte) (int, error) {
	f(string(p))
	return len(p), nil
}

func TestAJobThatGetsFurtherIsNotBlamedForItsLostWorkers(t *testing.T) {
	r := newSavingRig(t, marching(endless), 10*time.Millisecond)
	log, stop := r.startLogged(worker.Config{}, nil)
	r.await(log, `"saved a job"`)
	stop()
	r.onlyJob(19)

	log, stop = r.startLogged(worker.Config{}, nil)
	sweeptest.Until(t, "the job has resumed twice", func() bool { return log.count("resuming a job") == 2 })
	stop()
	delivery := sweeptest.Take(t, r.queue)
	defer delivery.Abandon()
	if batch, err := message.DecodeBatch(delivery.Data); err != nil || batch.Lost+delivery.Lost != 0 {
		t.Errorf("it still counts %d + %d lost workers, error %v", batch.Lost, delivery.Lost, err)
	}
}

func TestNothingIsSavedAtAnIntervalOfZero(t *testing.T) {
	r := newRig(t, marching(endless))
	id, dir := r.onlyJob(0), t.TempDir()
	for _, local := range []string{"", dir} {
		stop := worker.Start(t, r.connect(), worker.Config{CheckpointDir: local}, nil)
		sweeptest.Until(t, "the job has begun", func() bool {
			workers, _ := r.broker.Workers(t.Context())
			return len(workers) == 1 && len(workers[0].Running) == 1 && workers[0].Running[0].Done > 0
		})
		stop()
	}
	if files, err := os.ReadDir(dir); err != nil || len(files) > 0 || r.checkpoint(id) != "" {
		t.Errorf("something was saved: %v, %v", files, err)
	}
}
