package worker

import (
	"bufio"
	"cmp"
	"context"
	"encoding/binary"
	"errors"
	"io"
	"net/http/httputil"
	"os"
	"strconv"
	"strings"
	"sync/atomic"
	"time"

	"github.com/fracsweep/sweep/internal/cluster/message"
	"github.com/fracsweep/sweep/internal/job"
)

// A worker talks to its child process over the child's stdin and stdout. It first sends the batch. After that the
// worker sends orders and the child answers with reports, in turn. Only the worker accesses the checkpoint store.
// Data of variable length travel in frames: a 32-bit length, then that many bytes.
type (
	// order is a message from the worker to its child process.
	order struct {
		Kind orderKind
		// N is the index of a job to solve, or the threads that the child may borrow from here on.
		N int64
	}
	orderKind uint8

	// report is a message from the child process to the worker. Its fields describe a paused job; see job.State.
	report struct {
		Kind              reportKind
		Done              float64
		Step, Steps, Size int64
	}
	reportKind uint8
)

const (
	solveJob orderKind = iota
	// resumeJob is followed by a checkpoint in HTTP's chunked encoding, since its length is unknown.
	resumeJob
	// These three answer a report of the kind paused. After writeState the child sends its state, and
	// waits for another order.
	writeState
	goOn
	giveUp
)

const (
	paused reportKind = iota
	gaveUp
	// finished is followed by a frame with the results, and badCheckpoint by a frame with the error's text.
	finished
	badCheckpoint
)

var errGaveUp = errors.New("the worker wants no more of this solve")

// ServeIsolated is the body of the process that Config.Isolate starts. It reads
// jobs from in, writes each one's result to out, and stops early if in closes.
func ServeIsolated(in io.Reader, out io.Writer) error {
	// If memory runs out, Linux should pick this process and not the worker.
	_ = os.WriteFile("/proc/self/oom_score_adj", []byte("1000"), 0)
	threads := &idleThreads{busy: new(atomic.Int64)}
	return serveIsolated(in, out, threads, func(model job.Model, batch message.Batch) job.RunFunc {
		return childRunner(model, batch, threads)
	})
}

// childRunner runs jobs within the memory that the worker has set for its child.
func childRunner(model job.Model, batch message.Batch, threads job.Threads) job.RunFunc {
	memory, _ := strconv.ParseInt(os.Getenv(childMemory), 10, 64) // Without it there is no limit.
	return model.Runner(batch.Method, job.Resources{Threads: threads, Memory: memory})
}

// parent is the worker, as its child sees it.
type parent struct {
	in      *bufio.Reader
	out     io.Writer
	threads *idleThreads
	// interval is the least time between reports of pauses. The worker can save the job only at such a report.
	interval time.Duration
	// from reads the checkpoint that the worker is sending. reportAt is the earliest time to report another pause.
	from     io.Reader
	reportAt time.Time
}

func serveIsolated(in io.Reader, out io.Writer, threads *idleThreads, newRunner runnerFactory) error {
	batch, err := readBatch(in)
	if err != nil {
		return err
	}
	model, err := batch.Study.Kind.Compile(batch.Study)
	if err != nil {
		return err
	}
	ctx, cancel := context.WithCancel(context.Background())
	defer cancel()
	orders, arriving := io.Pipe()
	defer orders.Close()
	go func() {
		_, err := io.Copy(arriving, in) // This returns when the worker is gone.
		arriving.CloseWithError(err)
		cancel()
	}()
	checkpoint, _ := time.ParseDuration(os.Getenv(childCheckpoint)) // It is 0 if the sweep has no checkpoints.
	p := &parent{in: bufio.NewReader(orders), out: out, threads: threads, interval: min(reportInterval, cmp.Or(checkpoint, reportInterval))}
	solve := newRunner(model, batch)
	for {
		var next order
		if err := binary.Read(p.in, binary.LittleEndian, &next); errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		if next.Kind > resumeJob || next.N < 0 || next.N >= int64(len(batch.Jobs)) {
			return errors.New("the worker is of another build")
		}
		if err := p.serve(ctx, solve, batch.Study, batch.Jobs[next.N], next.Kind == resumeJob); err != nil {
			return err
		}
	}
}

func readBatch(in io.Reader) (message.Batch, error) {
	data, err := readFrame(in)
	if err != nil {
		return message.Batch{}, err
	}
	batch, err := message.DecodeBatch(data)
	if err != nil || !batch.Study.LacksData() {
		return batch, err
	}
	if data, err = readFrame(in); err != nil {
		return batch, err
	}
	batch.Study, err = message.DecodeObservations(data, batch.Study)
	return batch, err
}

// serve solves one job, and reports how that ended.
func (p *parent) serve(ctx context.Context, solve job.RunFunc, study *job.Study, j job.Job, resume bool) error {
	checkpoints := job.Checkpoints{Pause: p.pause}
	if p.from, p.reportAt = strings.NewReader(""), (time.Time{}); resume {
		p.from = httputil.NewChunkedReader(p.in)
		checkpoints.From = p.from
	}
	row := study.NewRow(j, nil)
	err := solveOrRecover(ctx, solve, &row, checkpoints)
	switch {
	case ctx.Err() != nil:
		return ctx.Err()
	case errors.Is(err, errGaveUp):
		return p.send(report{Kind: gaveUp})
	case errors.Is(err, job.ErrCheckpoint):
		return errors.Join(p.send(report{Kind: badCheckpoint}), writeFrame(p.out, []byte(err.Error())))
	}
	var results message.Results
	if err == nil {
		results.Rows = []job.Row{row}
	} else {
		results.Failures = []job.Failure{{Job: j, Reason: err.Error()}}
	}
	return errors.Join(p.send(report{Kind: finished}), writeFrame(p.out, results.Encode(study)))
}

// send writes a report. It first discards any unread part of the checkpoint, because the worker starts reading
// only after it has written all of that.
func (p *parent) send(r report) error {
	if _, err := io.Copy(io.Discard, p.from); err != nil {
		return err
	}
	return binary.Write(p.out, binary.LittleEndian, r)
}

// pause reports a pause to the worker, at most once per interval, and carries out the worker's orders.
func (p *parent) pause(state job.State) error {
	if time.Now().Before(p.reportAt) {
		return nil
	}
	err := p.send(report{paused, state.Done, int64(state.Step), int64(state.Steps), state.Size})
	for err == nil {
		var answer order
		switch err = binary.Read(p.in, binary.LittleEndian, &answer); {
		case err != nil:
		case answer.Kind == writeState:
			_, err = state.WriteTo(p.out)
		case answer.Kind == goOn:
			p.threads.total, p.reportAt = answer.N, time.Now().Add(p.interval)
			return nil
		default:
			return errGaveUp
		}
	}
	return err
}

func writeFrame(w io.Writer, data []byte) error {
	if _, err := w.Write(binary.LittleEndian.AppendUint32(nil, uint32(len(data)))); err != nil {
		return err
	}
	_, err := w.Write(data)
	return err
}

func readFrame(r io.Reader) ([]byte, error) {
	var size [4]byte
	if _, err := io.ReadFull(r, size[:]); err != nil {
		return nil, err
	}
	data := make([]byte, binary.LittleEndian.Uint32(size[:]))
	_, err := io.ReadFull(r, data)
	return data, err
}
