package worker

import (
	"bytes"
	"cmp"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"net/http/httputil"
	"os/exec"
	"strings"
	"sync"
	"time"

	"github.com/fracsweep/sweep/internal/cluster/message"
	"github.com/fracsweep/sweep/internal/job"
)

// These environment variables pass a child its worker's Config.Memory, and its sweep's interval between checkpoints.
const childMemory, childCheckpoint = "SWEEP_CHILD_MEMORY", "SWEEP_CHILD_CHECKPOINT"

var errCrashed = errors.New("the process ended")

// child is a process that solves one batch.
type child struct {
	cmd     *exec.Cmd
	batch   message.Batch
	orders  io.Writer
	results io.Reader
	stderr  bytes.Buffer
	// next is the index of the job whose result is to come.
	next int
	// threads returns how many threads the child may borrow.
	threads func() int64
	// stop ends the process and waits for it.
	stop func()
}

func startChild(ctx context.Context, cmd *exec.Cmd, batch message.Batch, memory int64, checkpoint time.Duration, threads func() int64) (*child, error) {
	c := &child{cmd: cmd, batch: batch, threads: threads}
	cmd.Stderr, cmd.Env = &c.stderr, append(cmd.Environ(), fmt.Sprint(childMemory, "=", memory), fmt.Sprint(childCheckpoint, "=", checkpoint))
	var err error
	if c.orders, err = cmd.StdinPipe(); err != nil {
		return nil, err
	}
	if c.results, err = cmd.StdoutPipe(); err != nil {
		return nil, err
	}
	if err := cmd.Start(); err != nil {
		return nil, err
	}
	// The errors of Kill and Wait are not needed, because the method crash reads the exit status from ProcessState.
	kill := func() { _ = cmd.Process.Kill() }
	stopWatching := context.AfterFunc(ctx, kill)
	c.stop = sync.OnceFunc(func() {
		stopWatching()
		kill()
		_ = cmd.Wait()
	})
	if err = writeFrame(c.orders, batch.Encode()); err == nil && batch.Study.HasData() {
		err = writeFrame(c.orders, message.EncodeObservations(batch.Study))
	}
	if err != nil {
		c.stop()
		return nil, err
	}
	return c, nil
}

// order sends an order. If the write fails the child has died, and the next read reports that.
func (c *child) order(kind orderKind, n int64) {
	_ = binary.Write(c.orders, binary.LittleEndian, order{kind, n})
}

// solve has the child solve the batch's next job, and passes each pause that the child reports on to the caller, who
// may save a checkpoint.
func (c *child) solve(_ context.Context, row *job.Row, checkpoints job.Checkpoints) error {
	var readErr, pauseErr error
	if checkpoints.From == nil {
		c.order(solveJob, int64(c.next))
	} else {
		c.order(resumeJob, int64(c.next))
		chunks := httputil.NewChunkedWriter(c.orders)
		_, readErr = io.Copy(chunks, checkpoints.From)
		_ = chunks.Close() // If the child has died, the next read reports it.
	}
	for {
		var r report
		if err := binary.Read(c.results, binary.LittleEndian, &r); err != nil {
			return c.crash()
		}
		switch r.Kind {
		case paused:
			state := job.State{Done: r.Done, Step: int(r.Step), Steps: int(r.Steps), Size: r.Size, WriterTo: childState{c, r.Size}}
			if pauseErr = checkpoints.Pause(state); pauseErr != nil {
				c.order(giveUp, 0)
			} else {
				c.order(goOn, c.threads())
			}
			continue
		case gaveUp:
			return cmp.Or(pauseErr, errCrashed)
		}
		data, err := readFrame(c.results)
		switch {
		case err != nil:
			return c.crash()
		case r.Kind != badCheckpoint:
			return c.decode(data, row)
		case readErr != nil:
			return fmt.Errorf("%w: %w", job.ErrCheckpoint, readErr)
		}
		return fmt.Errorf("%w%s", job.ErrCheckpoint, strings.TrimPrefix(string(data), job.ErrCheckpoint.Error()))
	}
}

// crash waits for a child that has stopped answering, and returns an error that says how it ended.
func (c *child) crash() error {
	c.stop()
	cause := c.cmd.ProcessState.String()
	if line, _, _ := strings.Cut(c.stderr.String(), "\n"); line != "" {
		cause += ": " + line
	} else if strings.Contains(cause, "killed") {
		cause += ", as when memory runs out"
	}
	return fmt.Errorf("%w with %s", errCrashed, cause)
}

func (c *child) decode(data []byte, row *job.Row) error {
	if c.next++; c.next == len(c.batch.Jobs) {
		c.stop() // Free the child's memory before decoding what may be a large row.
	}
	results, err := message.DecodeResults(data, c.batch.Study)
	switch {
	case err != nil || results.Len() != 1:
		return fmt.Errorf("%w with an unreadable result", errCrashed)
	case len(results.Failures) > 0:
		return errors.New(results.Failures[0].Reason)
	}
	*row = results.Rows[0]
	return nil
}

// childState is the state of a child that has paused.
type childState struct {
	child *child
	size  int64
}

func (s childState) WriteTo(w io.Writer) (int64, error) {
	s.child.order(writeState, 0)
	state := &io.LimitedReader{R: s.child.results, N: s.size}
	n, err := io.CopyN(w, state, s.size)
	_, _ = io.Copy(io.Discard, state) // If w failed, the child still writes the rest.
	return n, err
}
