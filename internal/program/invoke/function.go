package invoke

import (
	"bytes"
	"cmp"
	"crypto/rand"
	_ "embed"
	"encoding/json"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strconv"
	"time"

	"github.com/fracsweep/sweep/internal/job"
)

// serveScript is the Python side of a function call. The script documents its own messages.
//
//go:embed serve.py
var serveScript string

const (
	// leastLoadTime is allowed for a function's imports, even if the timeout of a job is shorter.
	leastLoadTime = time.Minute
	// Python is sent jobs in advance only during the first aheadTime of a batch. That is well before a worker gives the
	// rest of a slow batch to other workers, so no job runs twice.
	aheadTime = 500 * time.Millisecond
	// If answers arrive less than quickAnswer apart, the reader lets them accumulate for gatherTime. Waking for each of
	// them would cost more than the job.
	quickAnswer, gatherTime = 50 * time.Microsecond, 500 * time.Microsecond
	leastToGather           = 32
)

// startFunction starts Python, and waits until it has loaded the function.
func (r *run) startFunction() (*server, error) {
	python := slices.Concat([]string{r.fillFolder(r.python[0])}, r.python[1:], []string{"-u", "-c", serveScript})
	started, err := r.start(python, r.folder)
	if err != nil {
		return nil, cannotStart("%v; the key python under [program] chooses the interpreter", err)
	}
	s := &server{Process: started, rewrites: r.rewritesBefore, marker: []byte("\x1e" + rand.Text()[:8])}
	defer killWhenDone(r.ctx, started)()
	if r.timeout > 0 {
		defer limit(started, max(r.timeout, leastLoadTime), r.timeoutError)()
	}
	extras := []string{}
	if r.Observe != nil {
		extras = append(extras, "observe")
	}
	if r.Evaluate != nil {
		extras = append(extras, "problem")
	}
	modules := []string{}
	for i := range r.counted {
		if path := r.counted[i].path; filepath.Ext(path) == ".py" && path != r.resolve(r.script) {
			modules = append(modules, path)
		}
	}
	setup, _ := json.Marshal(map[string]any{ // It holds only texts and valid JSON.
		"marker": string(s.marker), "file": r.resolve(r.script), "function": r.function, "modules": modules, "observe": r.Observe,
		"axes": append(append([]string{}, r.Numbers...), r.Texts...), "extras": extras, "outputs": append([]string{}, r.keys...),
	})
	s.Send(append(setup, '\n'))
	kind, text, _ := s.nextMessage()
	if kind == 'R' {
		return s, nil
	}
	why := string(text)
	if kind == 0 {
		why = fmt.Sprintf("%s ended while loading %s: %v", r.python[0], r.script, cmp.Or(s.Wait(), errors.New("it is not Python 3")))
	} else {
		s.abort()
	}
	return nil, cannotStart("%s", withLastLines(why, s.TakeLog()))
}

// nextMessage returns the next message of serve.py, and logs what comes before it. The kind
// is 0 at the end of stdout. isNew says that the message had not been read before this call.
func (s *server) nextMessage() (kind byte, text []byte, isNew bool) {
	for {
		if len(s.unread) == 0 {
			if s.unread, isNew = s.ReadLines(), true; s.unread == nil {
				return 0, nil, true
			}
		}
		log, rest, found := bytes.Cut(s.unread, s.marker)
		if len(log) > 0 {
			s.Log(log)
		}
		if text, s.unread, _ = bytes.Cut(rest, []byte("\n")); found && len(text) > 0 {
			return text[0], text[1:], isNew
		}
	}
}

// callFunction sends all the jobs at once, and delivers the answers to one or more of them.
func (r *run) callFunction(jobs []job.Job, folder string, deliver func(answer Answer, isNew bool) error) (err error) {
	s := r.pool.take(r.rewritesBefore)
	if s == nil {
		if s, err = r.startFunction(); err != nil {
			return err
		}
	}
	defer killWhenDone(r.ctx, s.Process)()
	remaining := aheadTime - time.Since(r.began)
	if remaining <= 0 {
		jobs = jobs[:1]
	}
	order := fmt.Appendf(nil, `{"folder":%s,"seconds":%f,"jobs":[`, appendText(nil, folder), remaining.Seconds())
	for _, j := range jobs {
		order = append(r.appendJob(order, j), "},"...)
	}
	s.Send(append(order[:len(order)-1], "]}\n"...))

	timeoutError := r.timeoutError
	for left := len(jobs); ; left-- {
		stopLimit := limit(s.Process, r.timeout, timeoutError)
		answer, kind, isNew := r.nextAnswer(s)
		// If the answer came just as the time ran out, the next job must not fail because of that timeout.
		isAlive := stopLimit()
		err := deliver(answer, isNew)
		switch {
		case kind == 0:
		case kind == 'A' && isAlive && err == nil && !r.stopped:
			if len(s.unread) == 0 && left > leastToGather && answer.Seconds < quickAnswer.Seconds() && answer.Log == "" {
				time.Sleep(gatherTime)
			}
			continue
		case kind == 'A' || !isAlive || r.ctx.Err() != nil:
			s.abort()
		case r.persistent:
			r.pool.put(s)
		default:
			s.end()
		}
		return err
	}
}

// nextAnswer waits for a job's answer. The kind is that of its message, or 0 if the process has ended.
func (r *run) nextAnswer(s *server) (answer Answer, kind byte, isNew bool) {
	kind, text, isNew := s.nextMessage()
	for kind == 'Q' && r.Evaluate != nil {
		r.reply(s.Process, text)
		kind, text, isNew = s.nextMessage()
	}
	if kind == 0 {
		answer.Err = cmp.Or(s.Wait(), errors.New("it ended its process without an answer"))
	} else {
		seconds, line, _ := bytes.Cut(text, []byte(" "))
		answer.Seconds, _ = strconv.ParseFloat(string(seconds), 64) // A damaged message fails below.
		var fields object
		if fields, answer.Err = parseObject(line); answer.Err == nil {
			answer.Outputs, answer.U, answer.Err = r.decode(fields)
		}
	}
	answer.Log = s.TakeLog()
	return answer, kind, isNew
}
