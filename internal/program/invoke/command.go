package invoke

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/fracsweep/sweep/internal/job"
	"github.com/fracsweep/sweep/internal/program/process"
)

// startForJob starts a command for one job. If the start fails, failure is set when other jobs may still succeed, and
// err when no job can run. mayBeBuilt says that an earlier command has run.
func (r *run) startForJob(command []string, folder string, fill func(string) string, mayBeBuilt bool) (p *process.Process, failure, err error) {
	arguments := make([]string, len(command))
	for i, argument := range command {
		arguments[i] = fill(argument)
	}
	p, err = r.start(arguments, folder)
	isLocal := filepath.Base(arguments[0]) != arguments[0] && !filepath.IsAbs(arguments[0])
	switch {
	case err == nil:
		return p, nil, nil
	case arguments[0] != r.fillFolder(command[0]) || (mayBeBuilt && isLocal):
		return nil, err, nil
	}
	return nil, nil, cannotStart("%v", err)
}

func killWhenDone(ctx context.Context, p *process.Process) (stop func() bool) {
	return context.AfterFunc(ctx, func() { p.Kill(context.Cause(ctx)) })
}

func (r *run) runBefore(ctx context.Context, command []string, folder string, fill func(string) string, mayBeBuilt bool) (log string, failure, err error) {
	p, failure, err := r.startForJob(command, folder, fill, mayBeBuilt)
	if p != nil {
		defer killWhenDone(ctx, p)()
		p.CloseInput()
		for lines := p.ReadLines(); lines != nil; lines = p.ReadLines() {
			p.Log(lines)
		}
		failure, log = p.Wait(), p.TakeLog()
	}
	if failure != nil {
		failure = fmt.Errorf("%s, which runs before the program, failed: %w", fill(command[0]), failure)
	}
	return log, failure, err
}

// runCommand runs a process for one job. stale records the state of the output files before the job, so that an old
// file is not read as the job's output.
func (r *run) runCommand(ctx context.Context, j job.Job, folder string, fill func(string) string, stale []stamp) (Answer, error) {
	start := time.Now()
	p, failure, err := r.startForJob(r.command, folder, fill, r.before != nil)
	if p == nil {
		return Answer{Err: failure}, err
	}
	defer killWhenDone(ctx, p)()
	if p.Send(r.jobLine(j)); r.Evaluate == nil {
		p.CloseInput()
	}
	out := &printout{run: r, process: p, found: make([]finding, len(r.outputs))}
	for lines := p.ReadLines(); lines != nil; lines = p.ReadLines() {
		out.add(lines)
	}
	ended := p.Wait()
	answer := Answer{Seconds: time.Since(start).Seconds()}
	if answer.Err = cmp.Or(out.failure, ended); answer.Err == nil {
		answer.Outputs, answer.U, answer.Err = out.values(folder, fill, stale)
	}
	if answer.Err != nil && out.failure == nil {
		p.Log(out.completeLine)
	}
	answer.Log = p.TakeLog()
	return answer, nil
}

// A printout keeps up to keptBytes of text. It then searches that text, and keeps only the last overlapBytes, since a
// name and its number may be on different lines.
const keptBytes, overlapBytes = 4 << 20, 256 << 10

// printout finds the answer in the stdout of a process that runs one job.
type printout struct {
	*run
	process *process.Process
	// complete is the last JSON object with all outputs, and incomplete the last with only some.
	complete, incomplete object
	completeLine         []byte
	// failure is set by an object that reports a failure, and invalid by a last answer that is not JSON.
	failure, invalid error
	text             []byte
	found            []finding
}

func (o *printout) add(lines []byte) {
	for len(lines) > 0 {
		var text, line []byte
		text, line, lines = cutObjectLine(lines)
		o.addText(text)
		if line != nil && !o.addObject(line) {
			o.addText(line)
		}
	}
}

func (o *printout) addText(text []byte) {
	o.process.Log(text)
	if len(o.outputs) == 0 {
		return
	}
	if o.text = append(o.text, text...); len(o.text) > keptBytes {
		o.search()
		start := bytes.LastIndexByte(o.text[:len(o.text)-overlapBytes], '\n') + 1
		if len(o.text)-start > keptBytes/2 { // One line is very long, and has been searched whole.
			start = len(o.text) - overlapBytes
			start += bytes.IndexByte(o.text[start:], '\n') + 1
		}
		o.text = o.text[:copy(o.text, o.text[start:])]
	}
}

// addObject reports whether the line was meant for sweep, and so is not part of the log.
func (o *printout) addObject(line []byte) bool {
	fields, err := o.parseLine(line)
	switch {
	case err != nil:
		o.invalid = err
	case fields == nil:
	case o.Evaluate != nil && fields[evaluateKey] != nil:
		o.reply(o.process, line)
		return true
	case fields.failure() != nil:
		o.failure = fields.failure()
		return true
	case len(o.keys) > 0 && fields.count(o.keys) == len(o.keys):
		o.process.Log(o.completeLine)
		o.complete, o.completeLine, o.invalid = fields, slices.Clone(line), nil
		return true
	case fields.count(o.keys) > 0:
		o.incomplete = fields
	}
	return false
}

// reply answers a request for the problem's data, or ends the job if it cannot.
func (r *run) reply(p *process.Process, request []byte) {
	reply, err := r.Evaluate(request)
	if err != nil {
		p.Kill(err)
		return
	}
	p.ResetOutputCount()
	p.Send(append(reply, '\n'))
}

func (o *printout) search() {
	for i, output := range o.outputs {
		var f finding
		if !output.located {
			f = findNamed(o.text, output.name)
		} else if output.file == "" {
			f = findLocated(o.text, output)
		}
		if f.isFound {
			o.found[i] = f
		}
	}
}

func (o *printout) values(folder string, fill func(string) string, stale []stamp) (outputs, u []float64, err error) {
	if o.invalid != nil {
		return nil, nil, o.invalid
	}
	isLocated := len(o.outputs) > 0 && o.outputs[0].located
	if o.complete != nil || o.WantsU {
		if o.complete == nil && o.incomplete == nil {
			return nil, nil, o.noAnswer()
		}
		fields := o.complete
		if fields == nil {
			fields = o.incomplete
		}
		if outputs, u, err = o.decode(fields); err != nil || !isLocated {
			return outputs, u, err
		}
	}
	o.search()
	outputs = make([]float64, len(o.outputs))
	for i, output := range o.outputs {
		f, where := o.found[i], "what it printed"
		if output.file != "" {
			where = fill(output.file)
			text, err := readOutputFile(pathIn(folder, where), stale[i])
			if err != nil {
				return nil, nil, fmt.Errorf("the output %s is in %s, but %w", output.name, where, err)
			}
			f = findLocated(text, output)
		}
		switch {
		case f.err != nil:
			return nil, nil, fmt.Errorf("the output %s %w", output.name, f.err)
		case f.isFound:
			outputs[i] = f.value
		case output.after != "":
			return nil, nil, fmt.Errorf("the output %s is missing: there is no %q in %s", output.name, output.after, where)
		case output.located:
			return nil, nil, fmt.Errorf("the output %s is missing: %s is empty", output.name, where)
		case o.incomplete != nil:
			_, _, err := o.decode(o.incomplete)
			return nil, nil, err
		default:
			return nil, nil, fmt.Errorf(`it gave no answer for the output %s; print "%[1]s = 1.5", or a line of JSON with all outputs`, output.name)
		}
	}
	return outputs, u, nil
}

func (r *run) noAnswer() error {
	if len(r.keys) == 0 {
		return errors.New("it gave no answer; print one line of JSON for each job, such as {}")
	}
	return fmt.Errorf("it gave no answer; print one line of JSON with %s", strings.Join(r.keys, ", "))
}

func pathIn(folder, name string) string {
	if filepath.IsAbs(name) {
		return name
	}
	return filepath.Join(folder, name)
}

// outputStamps returns the stamp of each output's file, by which a file from before the job is told apart.
func (r *run) outputStamps(folder string, fill func(string) string) []stamp {
	stamps := make([]stamp, len(r.outputs))
	for i, o := range r.outputs {
		if o.file != "" {
			stamps[i] = stampOf(pathIn(folder, fill(o.file)))
			stamps[i].settle()
		}
	}
	return stamps
}

func readOutputFile(path string, stale stamp) ([]byte, error) {
	now := stampOf(path)
	if now == stale || now == (stamp{}) {
		return nil, errors.New("this job did not write that file")
	}
	if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() {
		return nil, errors.New("that is not an ordinary file")
	}
	if now.size > process.MaxOutput {
		return nil, fmt.Errorf("that file is larger than the limit of %d MiB", process.MaxOutput>>20)
	}
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	return io.ReadAll(io.LimitReader(file, process.MaxOutput))
}
