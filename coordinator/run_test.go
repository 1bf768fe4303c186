package coordinator_test

import (
	"context"
	"errors"
	"os"
	"slices"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/fracsweep/sweep/coordinator"
	"github.com/fracsweep/sweep/internal/cluster/broker"
	"github.com/fracsweep/sweep/internal/cluster/message"
	"github.com/fracsweep/sweep/internal/dataset"
	"github.com/fracsweep/sweep/internal/job"
	"github.com/fracsweep/sweep/internal/pde"
	equation "github.com/fracsweep/sweep/internal/pde/study"
	"github.com/fracsweep/sweep/internal/search"
	"github.com/fracsweep/sweep/internal/sweeptest"
	"github.com/fracsweep/sweep/schema"
)

const threeJobs = "problem = \"diffusion\"\n[grid]\nbeta = [1.3, 1.4, 1.5]\ncells = 8\n"

// fixture is a coordinator on a real broker. The test plays the workers, so that
// it can repeat, lose and garble their messages at will.
type fixture struct {
	t     *testing.T
	dir   string
	sweep *coordinator.Sweep
	queue *broker.Queue
	// conn is the workers' connection.
	conn  *nats.Conn
	ended chan error
	stop  context.CancelFunc
}

func begin(t *testing.T, grid, dir string) *fixture {
	return beginSweep(t, sweeptest.Open(t, grid, dir), dir, sweeptest.Broker(t))
}

func beginSweep(t *testing.T, sweep *coordinator.Sweep, dir string, connect func() *nats.Conn) *fixture {
	ctx, stop := context.WithTimeout(t.Context(), sweeptest.Patience)
	t.Cleanup(stop)
	s := &fixture{t: t, dir: dir, sweep: sweep, ended: make(chan error, 1), stop: stop}
	conn := connect()
	go func() { s.ended <- s.sweep.Run(ctx, conn, coordinator.Options{}) }()
	s.conn = connect()
	_, s.queue = sweeptest.OnlyQueue(t, s.conn)
	return s
}

func (s *fixture) check(err error) {
	s.t.Helper()
	if err != nil {
		s.t.Fatal(err)
	}
}

// take returns the next batch, and the way to acknowledge it.
func (s *fixture) take() (batch message.Batch, done func()) {
	s.t.Helper()
	delivery := sweeptest.Take(s.t, s.queue)
	s.t.Cleanup(delivery.Abandon)
	batch, err := message.DecodeBatch(delivery.Data)
	s.check(err)
	return batch, func() { s.check(delivery.Done(s.t.Context())) }
}

func rowsOf(worker string, jobs ...job.Job) (results message.Results) {
	for _, j := range jobs {
		results.Rows = append(results.Rows, job.Row{Job: j, Outputs: make([]float64, len(schema.Measures{})), Origin: job.Origin{Worker: worker, FinishedAt: time.Now()}})
	}
	return results
}

func failureOf(j job.Job) message.Results {
	return message.Results{Failures: []job.Failure{{Job: j, Reason: "bad luck"}}}
}

func (s *fixture) report(study *job.Study, results message.Results) {
	s.t.Helper()
	s.check(s.queue.PutResults(s.t.Context(), results.Encode(study), results.Len()))
}

func (s *fixture) wantWorkers(want map[float64]string) {
	s.t.Helper()
	rows := sweeptest.Rows(s.t, s.dir)
	for _, row := range rows {
		if row.Worker != want[row.Beta] {
			s.t.Errorf("beta = %v has the row of %q, want %q", row.Beta, row.Worker, want[row.Beta])
		}
	}
	if len(rows) != len(want) {
		s.t.Errorf("%d rows, want %d", len(rows), len(want))
	}
}

func TestOnlyAJobsFirstTrueRowIsStored(t *testing.T) {
	s := begin(t, threeJobs, t.TempDir())
	batch, _ := s.take()
	study, jobs := batch.Study, batch.Jobs
	otherStudy := pde.NewStudy(equation.Study{Problem: "free-decay"})
	s.report(otherStudy, rowsOf("stranger", jobs...))
	s.check(s.queue.PutResults(t.Context(), []byte("noise"), 3))
	s.report(study, rowsOf("first", jobs[0], jobs[0]))
	s.report(study, failureOf(jobs[0]))
	s.report(study, failureOf(jobs[1]))
	s.report(study, rowsOf("second", jobs...))
	s.check(<-s.ended)
	s.wantWorkers(map[float64]string{1.3: "first", 1.4: "second", 1.5: "second"})
	if p := s.sweep.Progress(); p.Done != 3 || p.Failed != 0 || len(sweeptest.Failures(t, s.dir)) != 0 {
		t.Errorf("progress %+v, failures %+v", p, sweeptest.Failures(t, s.dir))
	}
}

func TestJobsThatTheBrokerLostAreSentAgain(t *testing.T) {
	s := begin(t, threeJobs, t.TempDir())
	batch, done := s.take()
	s.report(batch.Study, rowsOf("first", batch.Jobs[0]))
	done() // as if the broker had confirmed the other results and then lost them
	again, _ := s.take()
	if len(again.Jobs) != 2 {
		t.Fatalf("%d jobs were sent again, want 2", len(again.Jobs))
	}
	s.report(batch.Study, rowsOf("second", again.Jobs...))
	s.check(<-s.ended)
	s.wantWorkers(map[float64]string{1.3: "first", 1.4: "second", 1.5: "second"})
}

func TestQueueThatDeliversNothingIsReplaced(t *testing.T) {
	s := begin(t, threeJobs, t.TempDir())
	js, err := jetstream.New(s.conn)
	s.check(err)
	stream := <-js.StreamNames(t.Context()).Name()
	consumer, err := js.Consumer(t.Context(), stream, "jobs")
	s.check(err)
	// The jobs stay in the stream, where this consumer does not see them.
	blind := consumer.CachedInfo().Config
	blind.FilterSubject += ".none"
	_, err = js.UpdateConsumer(t.Context(), stream, blind)
	s.check(err)
	sweeptest.Until(t, "there is a new queue", func() bool {
		_, now := sweeptest.OnlyQueue(t, s.conn)
		replaced := now.ID != s.queue.ID
		s.queue = now
		return replaced
	})
	batch, _ := s.take()
	s.report(batch.Study, rowsOf("first", batch.Jobs...))
	s.check(<-s.ended)
	s.wantWorkers(map[float64]string{1.3: "first", 1.4: "first", 1.5: "first"})
}

func TestInterruptStoresWhatIsOnTheBroker(t *testing.T) {
	s := begin(t, threeJobs, t.TempDir())
	batch, _ := s.take()
	s.report(batch.Study, rowsOf("first", batch.Jobs[0]))
	s.stop()
	if err := <-s.ended; !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
	s.wantWorkers(map[float64]string{1.3: "first"})
}

func TestFailedJobIsRetriedAndThenForgotten(t *testing.T) {
	s := begin(t, threeJobs, t.TempDir())
	batch, _ := s.take()
	s.report(batch.Study, rowsOf("first", batch.Jobs[1:]...))
	s.report(batch.Study, failureOf(batch.Jobs[0]))
	s.check(<-s.ended)
	if failures := sweeptest.Failures(t, s.dir); len(failures) != 1 || failures[0].Beta != 1.3 || failures[0].Reason != "bad luck" {
		t.Fatalf("failures: %+v", failures)
	}

	s = begin(t, threeJobs, s.dir)
	batch, _ = s.take()
	s.report(batch.Study, rowsOf("second", batch.Jobs...))
	s.check(<-s.ended)
	s.wantWorkers(map[float64]string{1.3: "second", 1.4: "first", 1.5: "first"})
	if _, err := os.Stat(dataset.FailuresPath(s.dir)); !errors.Is(err, os.ErrNotExist) || len(batch.Jobs) != 1 {
		t.Errorf("%d jobs were retried; failures.parquet: %v", len(batch.Jobs), err)
	}
}

// oneAtATime gives each of its jobs a round.
type oneAtATime struct{ jobs []job.Job }

func (o *oneAtATime) Next() (search.Round, error) {
	round := search.Round{Jobs: slices.Values(o.jobs[:1]), More: len(o.jobs) > 1}
	o.jobs = o.jobs[1:]
	return round, nil
}

func (*oneAtATime) Tell(context.Context, []search.Outcome) {}
func (*oneAtATime) Save(*dataset.Writer) error             { return nil }

func openThreeRounds(t *testing.T, dir string) (*coordinator.Sweep, *job.Study, []job.Job) {
	grid := must(schema.ParseGrid("grid.toml", []byte(threeJobs)))(t)
	jobs := slices.Collect(grid.File().Jobs)
	return must(coordinator.OpenSource(t.Context(), grid, &oneAtATime{jobs}, dir, false))(t), grid.File().Study, jobs
}

func (s *fixture) takeOnly(want job.Job) (done func()) {
	s.t.Helper()
	batch, done := s.take()
	if len(batch.Jobs) != 1 || !slices.Equal(batch.Jobs[0].Numbers, want.Numbers) {
		s.t.Fatalf("got the jobs %+v, want %v", batch.Jobs, want)
	}
	return done
}

func TestJobLostInALaterRoundIsSentAgain(t *testing.T) {
	dir := t.TempDir()
	sweep, study, jobs := openThreeRounds(t, dir)
	s := beginSweep(t, sweep, dir, sweeptest.Broker(t))
	for i, j := range jobs {
		if i == 1 {
			s.takeOnly(j)()
		}
		done := s.takeOnly(j)
		s.report(study, rowsOf("first", j))
		if i < len(jobs)-1 { // the queue goes with the last result
			done()
		}
	}
	s.check(<-s.ended)
	s.wantWorkers(map[float64]string{1.3: "first", 1.4: "first", 1.5: "first"})
}

// A kill leaves the results of rounds that were never committed on the broker,
// and behind them the jobs of the round that they led to.
func TestRoundsThatAKillLeftOnTheBrokerAreNotSentAgain(t *testing.T) {
	dir, connect := t.TempDir(), sweeptest.Broker(t)
	sweep, study, jobs := openThreeRounds(t, dir)
	s := &fixture{t: t, dir: dir, conn: connect()}
	s.check(sweep.Run(t.Context(), s.conn, coordinator.Options{Detach: true}))
	b, queue := sweeptest.OnlyQueue(t, s.conn)
	s.queue = queue
	s.takeOnly(jobs[0])()
	s.report(study, rowsOf("first", jobs[0]))
	s.report(study, rowsOf("first", jobs[1]))
	s.check(queue.Put(t.Context(), message.Batch{Study: study, Jobs: jobs[2:]}))

	sweep, _, _ = openThreeRounds(t, dir)
	s.check(sweep.Run(t.Context(), s.conn, coordinator.Options{Detach: true}))
	s.wantWorkers(map[float64]string{1.3: "first", 1.4: "first"})
	backlog, err := b.Backlog(t.Context(), queue.ID)
	if p := sweep.Progress(); err != nil || backlog.Unsolved != 1 || p.Round != 2 || p.Left() != 1 {
		t.Errorf("%d jobs are queued at %+v (%v); want only that of the third round", backlog.Unsolved, p, err)
	}
}
