package coordinator_test

import (
	"context"
	"errors"
	"math"
	"path/filepath"
	"reflect"
	"slices"
	"testing"

	"github.com/nats-io/nats.go"

	"github.com/fracsweep/sweep/coordinator"
	"github.com/fracsweep/sweep/internal/cluster/submit"
	"github.com/fracsweep/sweep/internal/dataset"
	"github.com/fracsweep/sweep/internal/job"
	"github.com/fracsweep/sweep/internal/pde/study"
	"github.com/fracsweep/sweep/internal/search"
	"github.com/fracsweep/sweep/internal/sweeptest"
	"github.com/fracsweep/sweep/schema"
	"github.com/fracsweep/sweep/worker"
)

// A job fails where its initial value is not a number, which is for a above 3.
const bracketGrid = `profile = true
[problem]
initial = "a * sin(pi*x) + 0*sqrt(3 - a)"
[grid]
beta = 1.5
cells = 8
a = 1
`

const wantedPeak, ownAxis = 0.01, study.ParameterCount

// bracket searches for the a that gives wantedPeak. Each round cuts its interval
// in five, and asks again for the two ends, whose outcomes it has had before.
type bracket struct {
	study     *job.Study
	template  job.Job
	low, high float64
	rounds    int
	// seen has a measure and a profile's value for each outcome, or -1 for a failure.
	seen [][]float64
	// before is called with the number of each round, and its error is the source's.
	before func(round int) error
	told   []search.Outcome
}

func (b *bracket) Tell(_ context.Context, outcomes []search.Outcome) {
	b.told = append(b.told, outcomes...)
}

func (b *bracket) Next() (search.Round, error) {
	if b.told != nil {
		b.narrow(b.told)
		b.told = nil
	}
	if b.before != nil {
		if err := b.before(len(b.seen)); err != nil {
			return search.Round{}, err
		}
	}
	if len(b.seen) == b.rounds {
		return search.Round{}, nil
	}
	jobs := slices.Repeat([]job.Job{b.template}, 6)
	for i := range jobs {
		jobs[i] = jobs[i].Clone()
		jobs[i].Numbers[ownAxis] = b.low + (b.high-b.low)*float64(i)/5
	}
	jobs[5].Numbers[ownAxis] = b.high
	return search.Round{Jobs: slices.Values(jobs), More: true}, nil
}

func (*bracket) Save(*dataset.Writer) error { return nil }

func (b *bracket) narrow(outcomes []search.Outcome) {
	var seen []float64
	for i, outcome := range outcomes {
		if outcome.Row == nil {
			seen = append(seen, -1)
			continue
		}
		peak := outcome.Row.Outputs[b.study.OutputIndex("u_max")]
		seen = append(seen, peak, b.study.Curve(outcome.Row, job.Profiles, "cn")[4])
		if peak <= wantedPeak && i+1 < len(outcomes) {
			b.low, b.high = outcome.Job.Numbers[ownAxis], outcomes[i+1].Job.Numbers[ownAxis]
		}
	}
	b.seen = append(b.seen, seen)
}

func must[T *schema.Grid | *coordinator.Sweep | *worker.Worker](value T, err error) func(testing.TB) T {
	return func(tb testing.TB) T {
		tb.Helper()
		if err != nil {
			tb.Fatal(err)
		}
		return value
	}
}

func newBracket(tb testing.TB, rounds int) (*schema.Grid, *bracket) {
	grid := must(schema.ParseGrid("grid.toml", []byte(bracketGrid)))(tb)
	return grid, &bracket{study: grid.File().Study, template: slices.Collect(grid.File().Jobs)[0], low: 0, high: 3.5, rounds: rounds}
}

func openBracket(tb testing.TB, rounds int, dir string) (*coordinator.Sweep, *bracket) {
	grid, source := newBracket(tb, rounds)
	sweep := must(coordinator.OpenSource(tb.Context(), grid, source, dir, false))(tb)
	tb.Cleanup(func() { _ = sweep.Close() })
	return sweep, source
}

func runLocally(ctx context.Context, sweep *coordinator.Sweep, dir string) error {
	return submit.Run(ctx, sweep, dir, submit.Config{Local: &worker.Config{Threads: 2}})
}

func startWorker(t *testing.T, conn *nats.Conn) {
	w := must(worker.New(conn, worker.Config{Threads: 2}))(t)
	ended := make(chan error)
	go func() { ended <- w.Run(t.Context()) }()
	t.Cleanup(func() {
		if err := <-ended; err != nil {
			t.Error(err)
		}
	})
}

// reference is an undisturbed local search.
type reference struct {
	*bracket
	dir string
}

const testRounds = 8

func newReference(t *testing.T) reference {
	dir := t.TempDir()
	sweep, source := openBracket(t, testRounds, dir)
	if err := runLocally(t.Context(), sweep, dir); err != nil {
		t.Fatal(err)
	}
	// The first round has six jobs, of which the last fails, and each other adds four.
	want := coordinator.Progress{Jobs: 2 + 4*testRounds, Done: 1 + 4*testRounds, Failed: 1, Work: 1, Round: testRounds}
	if got := sweep.Progress(); got != want {
		t.Fatalf("progress %+v, want %+v", got, want)
	}
	return reference{source, dir}
}

func (r reference) wantSame(t *testing.T, source *bracket, dir string) {
	t.Helper()
	if !reflect.DeepEqual(source.seen, r.seen) {
		t.Errorf("the source saw\n%v\nwant\n%v", source.seen, r.seen)
	}
	got, want := sweeptest.Rows(t, dir), sweeptest.Rows(t, r.dir)
	for id, row := range want {
		if !reflect.DeepEqual(got[id].Values, row.Values) {
			t.Errorf("job %s differs from the undisturbed run", id)
		}
	}
	if failures := sweeptest.Failures(t, dir); len(got) != len(want) || len(failures) != 1 {
		t.Errorf("%d rows and %d failures, want %d and 1", len(got), len(failures), len(want))
	}
	if expected := expectedRows(t, dir); expected != len(want)+1 {
		t.Errorf("%d rows are expected, want %d", expected, len(want)+1)
	}
}

func expectedRows(t *testing.T, dir string) int {
	t.Helper()
	manifest, err := dataset.ReadManifest(dir)
	if err != nil {
		t.Fatal(err)
	}
	return int(manifest.ExpectedRows)
}

func TestRoundsFollowTheRows(t *testing.T) {
	r := newReference(t)
	last := r.seen[testRounds-1]
	if low, high := last[0], last[len(last)-2]; low > wantedPeak || high < wantedPeak || high-low > 1e-3*wantedPeak {
		t.Errorf("the last round's peaks run from %g to %g, want them close around %g", low, high, wantedPeak)
	}
	if width := 3.5 / math.Pow(5, testRounds); math.Abs((r.high-r.low)/width-1) > 1e-6 {
		t.Errorf("the interval is %g wide, want %g", r.high-r.low, width)
	}
}

func TestStoppedSearchResumesOnItsPath(t *testing.T) {
	r, dir := newReference(t), t.TempDir()
	connect := sweeptest.Broker(t)
	startWorker(t, connect())
	for _, stopAt := range []int{1, 4, 5} {
		sweep, source := openBracket(t, testRounds, dir)
		ctx, stop := context.WithCancel(t.Context())
		source.before = func(round int) error {
			if round == stopAt {
				stop()
			}
			return nil
		}
		err := sweep.Run(ctx, connect(), coordinator.Options{})
		stop()
		if rows := len(sweeptest.Rows(t, dir)); !errors.Is(err, context.Canceled) || rows != 1+4*stopAt {
			t.Fatalf("stopped before round %d with %d rows: %v", stopAt, rows, err)
		}
	}
	sweep, source := openBracket(t, testRounds, dir)
	sweep.CacheNoStoredRows()
	if err := sweep.Run(t.Context(), connect(), coordinator.Options{}); err != nil {
		t.Fatal(err)
	}
	r.wantSame(t, source, dir)
	if p := sweep.Progress(); p.Resumed != 1+4*5 {
		t.Errorf("progress %+v, want the rows of five rounds resumed", p)
	}
}

func TestEachDetachedRunQueuesTheNextRound(t *testing.T) {
	r, dir := newReference(t), t.TempDir()
	connect := sweeptest.Broker(t)
	conn := connect()
	startWorker(t, connect())
	for round := 0; ; round++ {
		sweep, source := openBracket(t, testRounds, dir)
		sweep.CacheNoStoredRows()
		if err := sweep.Run(t.Context(), conn, coordinator.Options{Detach: true}); err != nil {
			t.Fatal(err)
		}
		if p := sweep.Progress(); p.Round != round || p.MoreRounds != (round < testRounds) || p.MoreRounds != (p.Left() > 0) {
			t.Fatalf("run %d ended at %+v", round, p)
		}
		if round == testRounds {
			r.wantSame(t, source, dir)
			return
		}
		b, queue := sweeptest.OnlyQueue(t, conn)
		sweeptest.Until(t, "the round is solved", func() bool {
			backlog, err := b.Backlog(t.Context(), queue.ID)
			return err == nil && backlog.Unsolved == 0
		})
	}
}

func TestDryRunShowsTheFirstRoundThatLacksRows(t *testing.T) {
	dir := t.TempDir()
	grid, source := newBracket(t, 3)
	source.high = 3 // no job fails
	if err := runLocally(t.Context(), must(coordinator.OpenSource(t.Context(), grid, source, dir, false))(t), dir); err != nil {
		t.Fatal(err)
	}
	for rounds, want := range map[int]coordinator.Progress{
		3: {Jobs: 14, Done: 14, Resumed: 14, Round: 3, Work: 1},
		9: {Jobs: 18, Done: 14, Resumed: 14, Round: 3, MoreRounds: true},
	} {
		_, source := newBracket(t, rounds)
		source.high = 3
		preview, err := coordinator.DryRunSource(t.Context(), grid, source, dir, false)
		if err != nil || preview.Progress != want || int64(len(preview.First)) != want.Left() {
			t.Errorf("%d rounds: got %+v, %v; want %+v", rounds, preview, err, want)
		}
	}
}

func TestErrorOfTheSourceEndsTheRunUnfinished(t *testing.T) {
	dir, lost := t.TempDir(), errors.New("lost")
	grid, source := newBracket(t, testRounds)
	source.high = 3
	sweep := must(coordinator.OpenSource(t.Context(), grid, source, dir, false))(t)
	source.before = func(int) error { return lost }
	if err := runLocally(t.Context(), sweep, dir); !errors.Is(err, lost) {
		t.Fatalf("got %v", err)
	}
	if rows, expected := len(sweeptest.Rows(t, dir)), expectedRows(t, dir); rows != 6 || expected <= rows {
		t.Errorf("%d rows of %d expected; want 6, and more expected", rows, expected)
	}
}

func TestSearchThatRetriesAFailureStillLooksUnfinished(t *testing.T) {
	dir, lost := t.TempDir(), errors.New("lost")
	sweep, source := openBracket(t, testRounds, dir)
	source.before = func(int) error { return lost }
	if err := runLocally(t.Context(), sweep, dir); !errors.Is(err, lost) {
		t.Fatalf("got %v", err)
	}
	openBracket(t, testRounds, dir)
	rows, failures := len(sweeptest.Rows(t, dir)), len(sweeptest.Failures(t, dir))
	if expected := expectedRows(t, dir); failures != 1 || expected <= rows+failures {
		t.Errorf("%d rows and %d failures of %d expected; want one failure, and more expected", rows, failures, expected)
	}
}

func TestFailureLimitStopsLaterRounds(t *testing.T) {
	dir := t.TempDir()
	sweep, source := openBracket(t, testRounds, dir)
	err := submit.Run(t.Context(), sweep, dir, submit.Config{Local: &worker.Config{}, Options: coordinator.Options{MaxFailures: 1}})
	if !errors.Is(err, coordinator.ErrTooManyFailures) || len(source.seen) != 0 {
		t.Errorf("after %d rounds: %v", len(source.seen), err)
	}
}

// BenchmarkRounds times the turn from one round to the next, with jobs of microseconds.
func BenchmarkRounds(b *testing.B) {
	const rounds = 18
	files := 0
	for b.Loop() {
		dir := b.TempDir()
		sweep, _ := openBracket(b, rounds, dir)
		if err := runLocally(b.Context(), sweep, dir); err != nil {
			b.Fatal(err)
		}
		paths, _ := filepath.Glob(filepath.Join(dir, "runs", "*.parquet"))
		files += len(paths)
	}
	b.ReportMetric(b.Elapsed().Seconds()*1000/float64(b.N*rounds), "ms/round")
	b.ReportMetric(float64(files)/float64(b.N), "files")
}
