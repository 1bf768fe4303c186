// Package invoke reads the table [program] of a grid file, and runs the program that it
// describes. It serves any kind of job: a job is only named values that go in, and an
// [Answer] that comes out.
//
// [Read] is the place to start, and [Program.Run] the next. A program runs in one of three
// ways: a process for each job (command.go), a process that serves many jobs
// (persistent.go), or a Python function (function.go and serve.py).
package invoke

import (
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/fracsweep/sweep/internal/grid/tomlfile"
	"github.com/fracsweep/sweep/internal/text/words"
)

// Table is the name of the grid file's table.
const Table = "program"

const (
	maxOutputs = 1024
	maxThreads = 4096
)

var keys = []string{"command", "function", "python", "outputs", "persistent", "timeout", "threads", "ranks",
	"files", "version", "copy", "templates", "before"}

// settings holds the values in the table [program].
type settings struct {
	// folder is the absolute path of the grid file's folder.
	folder string
	// Either command is set, or else script and function are.
	command, python  []string
	script, function string
	before           [][]string
	outputs          []output
	persistent       bool
	timeout          time.Duration
	threads, ranks   int
	version          string
	// These hold the file name patterns of the keys files, copy and templates, as they were typed.
	files, copy, templates []string
}

// output is a number that a job gives. If it is located, it is found by its position in the text and not by its name.
type output struct {
	name        string
	located     bool
	after, file string
	number      int
}

// Name is a short name for the program, for the titles of reports.
func (p *Program) Name() string {
	if p.function != "" {
		return filepath.Base(p.script) + ":" + p.function
	}
	for _, argument := range p.command {
		if name := p.fileNamedBy(argument); name != "" {
			return filepath.Base(name)
		}
	}
	return filepath.Base(p.command[0])
}

// Outputs names the numbers of an Answer.
func (s *settings) Outputs() (names []string) {
	for _, o := range s.outputs {
		names = append(names, o.name)
	}
	return names
}

// Threads is how many of a worker's threads one job takes.
func (p *Program) Threads() int { return p.threads * p.ranks }

// hasJobFolders reports whether each job runs in a fresh folder.
func (s *settings) hasJobFolders() bool { return len(s.copy)+len(s.templates) > 0 }

type reader struct {
	*tomlfile.File
	table *tomlfile.Entry
	*settings
}

// Read reads [program]. It looks at no other file, so it also serves for a grid that a results
// directory has kept. Call Program.Locate before running jobs. The caller reads the keys listed in the
// argument named others itself. Every error is a *tomlfile.Error.
func Read(file *tomlfile.File, others ...string) (*Program, error) {
	p := &Program{settings: settings{python: []string{"python3"}, threads: 1, ranks: 1}}
	r := reader{file, file.Top.Get(Table), &p.settings}
	if err := r.RequireTable(r.table, Table, `below it, for example, command = "./solve {n}"`); err != nil {
		return nil, err
	}
	for _, e := range r.table.Entries() {
		if !slices.Contains(others, e.Key) {
			if err := r.readKey(e, others); err != nil {
				return nil, err
			}
		}
	}
	return p, r.checkCombination()
}

func (r reader) readKey(e *tomlfile.Entry, others []string) (err error) {
	switch e.Key {
	case "command":
		r.command, err = r.arguments(e.Key, e.Value)
	case "python":
		r.python, err = r.arguments(e.Key, e.Value)
	case "before":
		for _, element := range e.AsList() {
			command, err := r.arguments(e.Key, element)
			if err != nil {
				return err
			}
			r.before = append(r.before, command)
		}
	case "function":
		colon := strings.LastIndexByte(e.Text, ':')
		if !e.IsText() || colon < 1 || colon == len(e.Text)-1 {
			return r.refuseValue(e, "a file and a function in it", `"model.py:solve"`)
		}
		r.script, r.function = e.Text[:colon], e.Text[colon+1:]
	case "outputs":
		return r.readOutputs(e)
	case "persistent":
		if r.persistent = e.Text == "true"; !e.IsBool() {
			return r.refuseValue(e, "true or false", "true")
		}
	case "timeout":
		if r.timeout, err = time.ParseDuration(strings.ReplaceAll(e.Text, " ", "")); err != nil || r.timeout <= 0 {
			return r.refuseValue(e, "a time above 0 with its unit, which is ms, s, m or h", `"10m"`)
		}
	case "threads":
		r.threads, err = r.count(e, maxThreads)
	case "ranks":
		r.ranks, err = r.count(e, maxThreads)
	case "version":
		r.version, err = r.text(e, `"2.1"`)
	case "files":
		r.files, err = r.texts(e, `["solve.py", "lib/*.py"]`)
	case "copy":
		r.copy, err = r.texts(e, `["data/"]`)
	case "templates":
		r.templates, err = r.texts(e, `["input.par"]`)
	default:
		return r.refuseKey(e, "under [program]", slices.Concat(keys, others))
	}
	return err
}

func (r reader) refuseKey(e *tomlfile.Entry, place string, known []string) error {
	remedy := "the keys here are " + strings.Join(known, ", ")
	if e.Key == "where" || e.Key == "samples" {
		remedy = "move it to the top of the file, above the first line in [brackets]"
	} else if nearest := words.Nearest(e.Key, known); nearest != "" {
		remedy = "did you mean " + nearest + "?"
	}
	return r.Refuse(e.Offset, fmt.Sprintf("unknown key %q %s", tomlfile.Shorten(e.Typed), place), remedy)
}

func (r reader) refuseValue(e *tomlfile.Entry, demand, example string) error {
	return r.Refuse(e.Offset, fmt.Sprintf("%s is %s, but must be %s", e.Key, e.Describe(), demand), fmt.Sprintf("write, for example, %s = %s", e.Key, example))
}

func (r reader) count(e *tomlfile.Entry, most int) (int, error) {
	if v := e.Float(); e.IsNumber() && v >= 1 && v <= float64(most) && v == math.Round(v) {
		return int(v), nil
	}
	return 0, r.refuseValue(e, "a whole number from 1 to "+words.Grouped(most), "2")
}

func (r reader) text(e *tomlfile.Entry, example string) (string, error) {
	if !e.IsText() || e.Text == "" {
		return "", r.refuseValue(e, "some text in quotes", example)
	}
	return e.Text, nil
}

// texts reads a list of texts. The result is not nil.
func (r reader) texts(e *tomlfile.Entry, example string) ([]string, error) {
	texts := []string{}
	for _, element := range e.AsList() {
		if !element.IsText() || element.Text == "" {
			return nil, r.refuseValue(e, "a list of names in quotes", example)
		}
		texts = append(texts, element.Text)
	}
	return texts, nil
}

// arguments reads a command, given as a list or as one text.
func (r reader) arguments(key string, value tomlfile.Value) (arguments []string, err error) {
	if value.IsText() {
		if arguments, err = split(value.Text); err != nil {
			return nil, r.RefuseFormula(value.Offset, key, err)
		}
	}
	for _, element := range value.Elements {
		if !element.IsText() && !element.IsNumber() {
			return nil, r.Refuse(element.Offset, fmt.Sprintf("%s holds %s where an argument belongs", key, element.Describe()), "put each argument in quotes")
		}
		arguments = append(arguments, element.Text)
	}
	if len(arguments) == 0 || arguments[0] == "" || strings.Contains(strings.Join(arguments, ""), "\x00") {
		return nil, r.Refuse(value.Offset, fmt.Sprintf("%s is %s, but must name a program", key, value.Describe()), `write it as "./solve {n}" or ["./solve", "{n}"]`)
	}
	return arguments, nil
}

func (r reader) readOutputs(e *tomlfile.Entry) error {
	if e.IsTable() {
		for _, entry := range e.Entries() {
			o, err := r.readLocation(entry)
			if err != nil {
				return err
			}
			r.outputs = append(r.outputs, o)
		}
	} else {
		names, err := r.texts(e, `["error", "drag"]`)
		if err != nil {
			return err
		}
		for _, name := range names {
			r.outputs = append(r.outputs, output{name: name})
		}
	}
	if len(r.outputs) > maxOutputs {
		return r.Refuse(e.Offset, fmt.Sprintf("there are more outputs than the limit of %s", words.Grouped(maxOutputs)), "give values at many points through [observe]")
	}
	if slices.Contains(r.Outputs(), failureKey) {
		return r.Refuse(e.Offset, "an output cannot be called failure, which is how a program says that a job failed", "rename it")
	}
	return nil
}

func (r reader) readLocation(table *tomlfile.Entry) (o output, err error) {
	o = output{name: table.Typed, located: true, number: 1}
	if !table.IsTable() {
		return o, r.refuseValue(table, "a table that says where the number is", `{ after = "L2 error:", number = 1 }`)
	}
	for _, e := range table.Entries() {
		switch e.Key {
		case "after":
			o.after, err = r.text(e, `"L2 error:"`)
		case "file":
			o.file, err = r.text(e, `"forces.csv"`)
		case "number":
			o.number, err = r.count(e, 1_000_000)
		default:
			err = r.refuseKey(e, "in the output "+tomlfile.Shorten(o.name), []string{"after", "number", "file"})
		}
		if err != nil {
			return o, err
		}
	}
	return o, nil
}

func (r reader) checkCombination() error {
	get := r.table.Get
	if r.function != "" && get("persistent") == nil {
		r.persistent = true
	}
	isLocated := len(r.outputs) > 0 && r.outputs[0].located
	switch {
	case r.command == nil && r.function == "":
		return r.Refuse(r.table.Offset, "[program] has neither command nor function", `add command = "./solve {n}" or function = "model.py:solve"`)
	case r.command != nil && r.function != "":
		return r.Refuse(get("function").Offset, "[program] has both command and function", "keep one")
	case r.command != nil && get("python") != nil:
		return r.Refuse(get("python").Offset, "python is the interpreter of a function, but the program is a command", "remove it, and name the interpreter in the command")
	case isLocated && (r.persistent || r.function != ""):
		return r.Refuse(get("outputs").Offset, "a function or a persistent program gives its outputs by name, not by place", `list their names, as in outputs = ["error"]`)
	case r.command != nil && r.persistent && r.hasJobFolders():
		return r.Refuse(get("persistent").Offset, "a persistent command stays in one folder, but copy and templates give each job its own", "remove persistent, or copy and templates")
	}
	return nil
}
