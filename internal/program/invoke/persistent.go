package invoke

import (
	"cmp"
	"errors"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/fracsweep/sweep/internal/job"
)

const (
	firstPatience = 3 * time.Second
	// Anything that happens within the duration atOnce after an event is assumed to be caused by that event.
	atOnce = time.Second
	// After its first answer, a process gets the same time again, within these limits, to show whether it
	// sends a second answer.
	leastListening, mostListening = 100 * time.Millisecond, time.Second
)

const oneAnswer = "print the outputs as JSON only once for each job"

var errOutOfStep = &job.ProgramError{CannotStart: true, Cause: "the program gave more answers than it had jobs, " +
	"so its rows may hold the outputs of other jobs; " + oneAnswer + ", and submit with --overwrite"}

// flushCheck distinguishes a program that keeps its answer in a buffer from one that is slow.
//
// Until the program has answered once with its stdin open, a job that takes long has its stdin closed. A slow program
// finishes the job, and only has to be started again. One that does not flush ends at once, which releases the answer.
// That could be chance, so the job runs again with a longer wait, and only a second such answer is an error.
type flushCheck struct {
	passed atomic.Bool
	// longest is the time of the slowest job so far.
	longest atomic.Int64
}

func (f *flushCheck) patience() time.Duration {
	return firstPatience + 2*time.Duration(f.longest.Load())
}

// exchange is the outcome of sending one job to a persistent command.
type exchange struct {
	Answer
	// ended says that the process ended without an answer.
	ended bool
	// released says that the program wrote output as soon as its stdin was closed. cutOff says that it asked for data
	// after that, which could not be sent.
	released, cutOff bool
}

// askPersistent runs a job on a process that serves many.
func (r *run) askPersistent(j job.Job) (Answer, error) {
	for wasReleased := false; ; {
		s := r.pool.take(r.rewritesBefore)
		isReused := s != nil
		if isReused && r.answersAgain(s, 0) {
			s.abort()
			return Answer{}, errOutOfStep
		}
		if !isReused {
			arguments := make([]string, len(r.command))
			for i, argument := range r.command {
				arguments[i] = r.fillFolder(argument)
			}
			started, err := r.start(arguments, r.folder)
			if err != nil {
				return Answer{}, cannotStart("%v", err)
			}
			s = &server{Process: started, rewrites: r.rewritesBefore}
		}
		e := r.exchange(s, j, isReused)
		switch {
		case r.ctx.Err() != nil:
			return Answer{}, r.ctx.Err()
		case e.released && wasReleased:
			return Answer{}, cannotStart("it answers only once its stdin is closed; a persistent program must read one line at a time, and flush stdout after each answer")
		case e.released || e.cutOff:
			wasReleased = e.released
		case e.ended && isReused && e.Seconds < atOnce.Seconds():
			// The process may have been ending since its last job, through no fault of this one.
		default:
			return e.Answer, nil
		}
	}
}

// exchange sends a job and reads its answer. It returns the process to the pool, or ends it.
func (r *run) exchange(s *server, j job.Job, isReused bool) (e exchange) {
	start := time.Now()
	stopWatching := killWhenDone(r.ctx, s.Process)
	defer stopWatching()
	var timedOut atomic.Bool
	stopLimit := limit(s.Process, r.timeout, func() error {
		if timedOut.Store(true); !r.flush.passed.Load() {
			return fmt.Errorf("%w; check that it flushes stdout after each answer", r.timeoutError())
		}
		return r.timeoutError()
	})
	defer stopLimit()
	patience, stopCheck := r.flush.patience(), func() bool { return true }
	if !r.flush.passed.Load() {
		stopCheck = time.AfterFunc(patience, s.CloseInput).Stop
	}
	s.Send(r.jobLine(j))

	fields, line, err := r.nextObject(s, true)
	isOpen := stopCheck()
	if spoke := fields != nil || err != nil; spoke && isOpen {
		r.flush.passed.Store(true)
	} else if spoke {
		e.released = time.Since(start) < patience+atOnce && !r.flush.passed.Load()
		r.flush.longest.Store(max(r.flush.longest.Load(), int64(time.Since(start))))
	}
	for r.Evaluate != nil && fields[evaluateKey] != nil && !e.cutOff {
		if e.cutOff = !isOpen; isOpen {
			r.reply(s.Process, line)
			fields, line, err = r.nextObject(s, true)
		}
	}
	e.Seconds = time.Since(start).Seconds()
	if fields == nil && err == nil {
		e.Err = cmp.Or(s.Wait(), r.noAnswer())
		e.Log, e.ended = s.TakeLog(), !timedOut.Load()
		return e
	}
	stopLimit()
	if e.Err = err; err == nil {
		e.Outputs, e.U, e.Err = r.decode(fields)
	}
	// After a faulty or a second answer, the process may be out of sync with its jobs.
	isInStep := e.Err == nil || fields.failure() != nil
	if !isInStep && err == nil {
		s.Log(line)
	}
	// A program that prints its outputs as it iterates would otherwise answer each job with the outputs of the previous job.
	var listening time.Duration
	if !isReused && isInStep {
		listening = min(max(time.Since(start), leastListening), mostListening)
	}
	if r.answersAgain(s, listening) && isInStep {
		e.Err, isInStep = errors.New("it gave two answers to one job; "+oneAnswer), false
	}
	s.AwaitStderr()
	switch e.Log = s.TakeLog(); {
	case !isInStep || e.cutOff || timedOut.Load():
		s.abort()
	case !isOpen:
		s.end()
	default:
		r.pool.put(s)
	}
	return e
}

// answersAgain reports whether a process that has no job has answered, or does so within the given time.
func (r *run) answersAgain(s *server, within time.Duration) bool {
	for deadline, isLate := time.Now().Add(within), false; ; {
		if fields, _, _ := r.nextObject(s, false); fields != nil {
			return true
		}
		if len(s.unread) > 0 {
			continue
		}
		if isLate {
			return false
		}
		s.unread = s.ReadLinesBy(deadline)
		isLate = s.unread == nil || !time.Now().Before(deadline)
	}
}

// nextObject returns the next line that is an answer or a request, and logs the lines before it.
// It returns nil at the end of stdout, or if it may not wait and no such line has been read.
func (r *run) nextObject(s *server, wait bool) (fields object, line []byte, err error) {
	for {
		if len(s.unread) == 0 && wait {
			s.unread = s.ReadLines()
		}
		if len(s.unread) == 0 {
			return nil, nil, nil
		}
		var text []byte
		text, line, s.unread = cutObjectLine(s.unread)
		if s.Log(text); line == nil {
			continue
		}
		fields, err = r.parseLine(line)
		isRequest := r.Evaluate != nil && fields[evaluateKey] != nil
		if fields != nil && (len(r.keys) == 0 || fields.count(r.keys) > 0 || fields.failure() != nil || isRequest) {
			return fields, line, nil
		}
		if s.Log(line); err != nil {
			return nil, nil, err
		}
	}
}
