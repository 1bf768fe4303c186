package worker

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"strings"
	"sync"

	"github.com/fracsweep/sweep/internal/message"
	"github.com/fracsweep/sweep/schema"
)

// childMemory is the environment variable that tells a child its worker's bytes for jobs.
const childMemory = "SWEEP_CHILD_MEMORY"

var errCrashed = errors.New("the process ended")

// ServeIsolated is the body of the process that Config.Isolate starts. It reads
// jobs from in, writes each one's result to out, and stops early if in closes.
func ServeIsolated(in io.Reader, out io.Writer) error {
	// If memory runs out, Linux should pick this process and not the worker.
	_ = os.WriteFile("/proc/self/oom_score_adj", []byte("1000"), 0)
	return serveIsolated(in, out, newLadderSolver)
}

func serveIsolated(in io.Reader, out io.Writer, newSolver solverFactory) error {
	data, err := readFrame(in)
	if err != nil {
		return err
	}
	batch, err := message.DecodeBatch(data)
	if err != nil {
		return err
	}
	if message.LacksObservations(batch.Study) {
		if data, err = readFrame(in); err != nil {
			return err
		}
		if batch.Study.Observations, err = message.DecodeObservations(data, batch.Study); err != nil {
			return err
		}
	}
	model, err := batch.Study.Compile()
	if err != nil {
		return err
	}
	ctx, cancel := context.WithCancel(context.Background())
	defer cancel()
	go func() {
		_, _ = io.Copy(io.Discard, in) // This returns when the worker is gone.
		cancel()
	}()
	solve := newSolver(model, batch)
	for _, job := range batch.Jobs {
		row, err := guarded(ctx, solve, job)
		if ctx.Err() != nil {
			return ctx.Err()
		}
		results := message.Results{Rows: []schema.Row{row}}
		if err != nil {
			results = message.Results{Failures: []schema.Failure{{Job: job, Reason: err.Error()}}}
		}
		if err := writeFrame(out, results.Encode(batch.Study)); err != nil {
			return err
		}
	}
	return nil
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

// child is a process that solves one batch.
type child struct {
	cmd     *exec.Cmd
	study   schema.Study
	results io.Reader
	stderr  bytes.Buffer
	// left counts the jobs whose results are still to come.
	left int
	// stop ends the process and waits for it.
	stop func()
}

func startChild(ctx context.Context, cmd *exec.Cmd, batch message.Batch, memory int64) (*child, error) {
	c := &child{cmd: cmd, study: batch.Study, left: len(batch.Jobs)}
	cmd.Stderr, cmd.Env = &c.stderr, append(cmd.Environ(), fmt.Sprint(childMemory, "=", memory))
	jobs, err := cmd.StdinPipe()
	if err != nil {
		return nil, err
	}
	if c.results, err = cmd.StdoutPipe(); err != nil {
		return nil, err
	}
	if err := cmd.Start(); err != nil {
		return nil, err
	}
	// How it ended is read from ProcessState, so these errors add nothing.
	kill := func() { _ = cmd.Process.Kill() }
	stopWatching := context.AfterFunc(ctx, kill)
	c.stop = sync.OnceFunc(func() {
		stopWatching()
		kill()
		_ = cmd.Wait()
	})
	if err = writeFrame(jobs, batch.Encode()); err == nil && batch.Study.Observations != nil {
		err = writeFrame(jobs, message.EncodeObservations(batch.Study))
	}
	if err != nil {
		c.stop()
		return nil, err
	}
	return c, nil
}

func (c *child) pid() int { return c.cmd.Process.Pid }

// solve returns the next result; the child works through the batch in the same order.
func (c *child) solve(context.Context, schema.Job) (schema.Row, error) {
	data, err := readFrame(c.results)
	if err != nil {
		c.stop()
		cause := c.cmd.ProcessState.String()
		if line, _, _ := strings.Cut(c.stderr.String(), "\n"); line != "" {
			cause += ": " + line
		} else if strings.Contains(cause, "killed") {
			cause += ", as when memory runs out"
		}
		return schema.Row{}, fmt.Errorf("%w with %s", errCrashed, cause)
	}
	if c.left--; c.left == 0 {
		c.stop() // Its memory makes room for the decoded row.
	}
	results, err := message.DecodeResults(data, c.study)
	switch {
	case err != nil || results.Len() != 1:
		return schema.Row{}, fmt.Errorf("%w with an unreadable result", errCrashed)
	case len(results.Failures) > 0:
		return schema.Row{}, errors.New(results.Failures[0].Reason)
	}
	return results.Rows[0], nil
}
