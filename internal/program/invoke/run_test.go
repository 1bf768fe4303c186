//go:build unix

package invoke

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/fracsweep/sweep/internal/grid/tomlfile"
	"github.com/fracsweep/sweep/internal/job"
	"github.com/fracsweep/sweep/internal/program/process"
)

// load writes files, given as pairs of a name and a text, and reads a table [program] beside them.
func load(t *testing.T, table string, files ...string) *Program {
	t.Helper()
	dir := t.TempDir()
	for i := 0; i < len(files); i += 2 {
		mode := os.FileMode(0o644)
		if strings.HasSuffix(files[i], ".sh") {
			mode = 0o755
		}
		if err := writeFile(filepath.Join(dir, files[i]), strings.NewReader(files[i+1]), mode); err != nil {
			t.Fatal(err)
		}
	}
	file := &tomlfile.File{Name: filepath.Join(dir, "grid.toml")}
	if err := file.Parse([]byte("[program]\n" + table)); err != nil {
		t.Fatal(err)
	}
	p, err := Read(file)
	if err == nil {
		err = p.Locate(file, []string{"n", "word"})
	}
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(p.Close)
	return p
}

const oddWord = `a "b" {n} $(c); é`

// batchOf has the jobs n = 1, 2, ..., count.
func batchOf(count int) Batch {
	b := Batch{Numbers: []string{"n"}, Texts: []string{"word"}, ID: func(j job.Job) job.ID { return job.ID{byte(j.Numbers[0])} }}
	for n := range count {
		b.Jobs = append(b.Jobs, job.Job{Numbers: []float64{float64(n + 1)}, Texts: []string{oddWord}})
	}
	return b
}

func collect(ctx context.Context, p *Program, b Batch) (answers []Answer, err error) {
	err = p.Run(ctx, b, func(_ int, a Answer) bool { answers = append(answers, a); return true })
	return answers, err
}

// expect runs a job for each pattern, which must match its outputs or its failure, and then its log.
func expect(t *testing.T, p *Program, patterns ...string) []Answer {
	t.Helper()
	answers, err := collect(t.Context(), p, batchOf(len(patterns)))
	if err != nil || len(answers) != len(patterns) {
		t.Fatalf("%d answers, error %v", len(answers), err)
	}
	for i, a := range answers {
		got := fmt.Sprintf("%v log=%s", a.Outputs, a.Log)
		if a.Err != nil {
			got = fmt.Sprintf("failed: %v log=%s", a.Err, a.Log)
		}
		if !regexp.MustCompile(`(?s)^` + patterns[i] + `$`).MatchString(got) {
			t.Errorf("job %d gives %.500q, want %q", i+1, got, patterns[i])
		}
	}
	return answers
}

const sh = "#!/bin/sh\n"

func TestACommandGetsItsJobAndNoCredentials(t *testing.T) {
	t.Setenv("NATS_TOKEN", "secret")
	p := load(t, `command = "./s.sh {word} --n={n} {job_id} '{ other }'"`+"\nthreads = 3", "s.sh", sh+`printf '%s|' "$@" "$NATS_TOKEN" "$OMP_NUM_THREADS"; cat`)
	want := oddWord + `|--n=1|01000000000000000000000000000000|{ other }||3|{"n": 1, "word": "a \"b\" {n} $(c); é"}` + "\n"
	expect(t, p, `\[\] log=`+regexp.QuoteMeta(want))
}

func TestAnswersOfACommand(t *testing.T) {
	t.Parallel()
	p := load(t, "command = './s.sh {n}'\noutputs = ['a', 'b']", "s.sh", sh+`case $1 in
1) echo '{"a": 9, "b": 9}'; echo '{"a": 1.0D0, "b": null}'; echo '{"step": 3}';;
2) echo '{"a": 1, "b": 2}'; echo '{"a": NaN, "b": 2}';;
3) echo '{"a": 1, "b": 2}'; echo "{'a': 3, 'b': 4}";;
4) echo '{"a": 1}';;
5) echo '{"failure": "no convergence"}'; exit 1;;
6) echo 'a = 1'; echo 'b = 2'; echo oops >&2; exit 3;;
7) kill -SEGV $$;;
8) ;;
9) echo 'a = 1'; yes 'a line of the log' | head -n 600000; printf 'b: 2';;
10) echo '{"a": "1", "b": 2}';;
11) exec yes;;
esac`)
	answers := expect(t, p,
		`\[1 NaN\] log={"a": 9, "b": 9}\n{"step": 3}\n`,
		`failed: the output a is NaN, which is not finite.*`,
		`failed: its answer is not one line of valid JSON.*`,
		`failed: the output b is missing from its answer.*`,
		`failed: no convergence log=`,
		`failed: it ended with exit status 3\n.*oops.* log=.*`,
		`failed: it ended with signal: segmentation fault.*`,
		`failed: it gave no answer for the output a.*`,
		`\[1 2\] log=.*of the log\nb: 2`,
		`failed: the output a is "1", but must be one number.*`,
		`failed: it printed more than the limit of 256 MiB.*`)
	if got := len(answers[8].Log); got != process.MaxLog {
		t.Errorf("a long log keeps %d bytes, want %d", got, process.MaxLog)
	}
}

func TestAPersistentCommandStaysInStep(t *testing.T) {
	t.Parallel()
	p := load(t, "command = './s.sh'\noutputs = ['n', 'served']\npersistent = true", "s.sh", sh+`served=0
while read -r line; do
	n=${line#*: }; n=${n%%,*}; served=$((served + 1))
	echo "job $n" >&2
	case $n in
	3) echo '{"failure": "why"}'; continue;;
	5) exit 4;;
	6) printf '{"n": 0, "served": 0}\n{"n": 6, "served": 0}\n'; continue;;
	7) echo '{"n": 7}';;
	esac
	echo "{\"n\": $n, \"served\": $served}"
	if [ $n = 8 ]; then exit 1; fi
done`)
	expect(t, p, `\[1 1\] log=job 1\n`, `\[2 2\] log=job 2\n`, `failed: why\njob 3 log=job 3\n`, `\[4 4\] log=job 4\n`,
		`failed: it ended with exit status 4.*`, `failed: it gave two answers.*`, `failed: the output served is missing.*`, `\[8 1\] .*`, `\[9 1\] .*`)
}

func TestALateSecondAnswerGoesToNoOtherJob(t *testing.T) {
	t.Parallel()
	const table = "command = './s.sh'\noutputs = ['y']\npersistent = true"
	// The slow start gives the second answer the longest time to arrive.
	p := load(t, table, "s.sh", sh+`sleep 1; while read -r job; do echo '{"y": 0}'; sleep 0.02; echo '{"y": 1}'; done`)
	expect(t, p, `failed: it gave two answers.*`)

	p = load(t, table, "s.sh", sh+`read -r job; echo '{"y": 0}'; until [ -e go ]; do sleep 0.01; done; echo '{"y": 1}'; : > said; cat`)
	expect(t, p, `\[0\] log=`)
	if err := os.WriteFile(p.resolve("go"), nil, 0o644); err != nil {
		t.Fatal(err)
	}
	for stampOf(p.resolve("said")) == (stamp{}) {
		time.Sleep(time.Millisecond)
	}
	if answers, err := collect(t.Context(), p, batchOf(1)); len(answers) > 0 || !errors.Is(err, errOutOfStep) {
		t.Errorf("got %v, and the error %v", answers, err)
	}
}

func TestAFunctionFailsOnlyItsOwnJobs(t *testing.T) {
	t.Parallel()
	p := load(t, "function = 'json.py:f'\noutputs = ['y']", "helper.py", "import fractions\nHALF = fractions.Fraction(1, 2)", "json.py", `
import os, sys, helper
def f(n, word, scale=2):
    print("job", n, end="")
    if n == 2: raise ValueError("bad " + word[0])
    if n == 3: os._exit(7)
    if n == 4: return 4
    if n == 5: return {"y": float("inf")}
    if n == 6: os.system("echo '{\"y\": 0}' >&2; cat"); return {"y": helper.HALF, "other": object()}
    if n == 7: sys.exit(0)
    if n == 8: return {"y": 1j}
    return {"y": None if n == 9 else scale * n}
`)
	expect(t, p, `\[2\] log=job 1`, `failed: ValueError: bad a\n.*json.py", line 5.*`, `failed: it ended with exit status 7\njob 3 log=job 3`,
		`failed: TypeError: the function must return a dict.*`, `failed: the output y is Infinity.*`, `\[0.5\] log=job 6{"y": 0}\n`,
		`failed: SystemExit: 0.*`, `failed: .*not a real number.*`, `\[NaN\] .*`, `\[20\] log=job 10`)
}

func TestAFunctionImportsNoCachedCopyOfAnotherVersion(t *testing.T) {
	t.Parallel()
	p := load(t, "function = 'f.py:f'\noutputs = ['y']\nfiles = ['*.py']", "part.py", "Y = 2", "f.py", `
import os, py_compile
# This is the cache of a version with the same size and time.
with open("old", "w") as old: old.write("Y = 1")
os.utime("old", ns=(0, os.stat("part.py").st_mtime_ns))
py_compile.compile("old", py_compile.compile("part.py"))
import part
def f(): return {"y": part.Y}`)
	expect(t, p, `\[2\] log=`)
}

func TestATimeoutFailsOneJob(t *testing.T) {
	t.Parallel()
	for _, table := range []string{"command = './s.sh'", "command = './s.sh'\npersistent = true", "function = 'f.py:f'"} {
		t.Run(table, func(t *testing.T) {
			t.Parallel()
			p := load(t, table+"\noutputs = ['y']\ntimeout = '2s'", "f.py", "import time\ndef f(n):\n    time.sleep(1000 * (n == 2))\n    return {'y': 1}",
				"s.sh", sh+`while read -r job; do case $job in *2,*) sleep 1000;; esac; echo '{"y": 1}'; done`)
			expect(t, p, `\[1\] log=`, `failed: it took longer than the timeout of 2s.*`, `\[1\] log=`)
		})
	}
}

func TestAProgramThatCannotStartFailsNoJob(t *testing.T) {
	t.Parallel()
	files := []string{"plain", sh, "bare.sh", "echo", "lost.sh", "#!/no/such/shell\n", "bad.py", "def f(:", "ok.py", "def f(m): pass\ndef h(N=1): pass",
		"held.py", "import sys\nout = open(1, 'w')\nfor line in sys.stdin: out.write('{}\\n')\nout.close()"}
	for table, want := range map[string]string{
		"command = 'no-such-solver'":                       "no-such-solver is not in PATH",
		"command = 'bare.sh'":                              "write ./bare.sh",
		"command = './plain'":                              "not executable",
		"command = './bare.sh'":                            "needs a first line",
		"command = './lost.sh'":                            "the interpreter that ./lost.sh needs is missing",
		"command = './bare.sh'\ncopy = ['plain']":          "list it under copy",
		"function = 'ok.py:f'\npython = 'no-such-python'":  "no-such-python is not in PATH",
		"function = 'bad.py:f'":                            "SyntaxError",
		"function = 'ok.py:g'":                             "ok.py has no function g; it has f",
		"function = 'ok.py:f'":                             "the function needs m",
		"function = 'ok.py:h'":                             "N would keep its default, as the axis is n",
		"command = 'python3 held.py'\npersistent = true\n": "flush stdout",
	} {
		t.Run(table, func(t *testing.T) {
			t.Parallel()
			answers, err := collect(t.Context(), load(t, table, files...), batchOf(20))
			// On a busy machine, a program that does not flush passes for a slow one at first.
			if refusal, ok := errors.AsType[*job.ProgramError](err); !ok || !refusal.CannotStart || !strings.Contains(err.Error(), want) ||
				(len(answers) > 0 && answers[0].Err != nil) {
				t.Errorf("got %v and the error %v, want %q", answers, err, want)
			}
		})
	}
}

func TestAnExistingSolverRunsInItsOwnFolder(t *testing.T) {
	t.Setenv("TMPDIR", t.TempDir())
	p := load(t, `command = "{grid_dir}/s.sh in.par"
templates = ["in.par"]
copy = ["data/"]
before = ["sh -c 'echo meshing; echo {n}0 > mesh'"]
outputs.l2 = { after = "Errors L1, L2:", number = 2 }
outputs.drag = { file = "data/forces.csv", number = 3 }`,
		"in.par", "n={n}; shell=${HOME}", "data/forces.csv", "1,2,3\n",
		"s.sh", sh+`. ./$1; echo "Errors L1, L2: 7 $n"; if [ $n = 1 ]; then echo "0,0,$(cat mesh)" >> data/forces.csv; fi`)
	answers := expect(t, p, `\[1 10\] log=meshing\nErrors L1, L2: 7 1\n`, `failed: the output drag is in data/forces.csv, but this job did not write.*`)
	kept, _ := filepath.Glob(filepath.Join(os.TempDir(), "*", "mesh"))
	if len(kept) != 1 || !strings.Contains(answers[1].Err.Error(), filepath.Dir(kept[0])) {
		t.Errorf("the folders left are those of %v, and the reason is %v", kept, answers[1].Err)
	}
}

func TestJobsThatWriteOneFileTakeTurns(t *testing.T) {
	t.Parallel()
	for _, p := range []*Program{
		load(t, "command = './s.sh {n}'\noutputs.y = { file = 'out' }", "s.sh", sh+"mkdir busy || exit; echo $1 > out; cat out out > /dev/null; rmdir busy"),
		load(t, "command = './s.sh'\noutputs = ['y']\nbefore = ['./mesh.sh {n}']", "mesh.sh", sh+"mkdir busy && echo $1 > mesh", "s.sh", sh+`echo {\"y\": $(cat mesh)}; rmdir busy`),
	} {
		for range 3 {
			t.Run("", func(t *testing.T) {
				t.Parallel()
				expect(t, p, `\[1\] log=`, `\[2\] log=`, `\[3\] log=`)
			})
		}
	}
}

func TestAnEditDuringAJobGivesNoAnswer(t *testing.T) {
	t.Parallel()
	const table = "command = './s.sh {n}'\noutputs = ['y']\nfiles = ['*.sh', 'value']"
	p := load(t, table, "value", "1", "s.sh", sh+`if [ $1 = 2 ]; then echo 2 > value; fi; echo y = $(cat value)`)
	answers, err := collect(t.Context(), p, batchOf(3))
	if len(answers) != 1 || err == nil || !strings.Contains(err.Error(), "the file value has changed") {
		t.Errorf("got %v, and the error %v", answers, err)
	}
	// An edit that is undone before the job ends makes it run again.
	p = load(t, table, "value", "1", "s.sh", sh+`if mkdir once 2>&-; then echo 2 > value; cat value > got; printf 1 > value; else cp value got; fi; echo y = $(cat got)`)
	expect(t, p, `\[1\] .*`)
}

func TestAProgramMayAskForData(t *testing.T) {
	t.Parallel()
	for _, table := range []string{"command = './s.sh'", "command = './s.sh'\npersistent = true", "function = 'f.py:f'"} {
		p := load(t, table, "f.py", "def f(problem):\n    return {'u': problem.source([1, 2], 0.5)}",
			"s.sh", sh+`read -r job; echo '{"evaluate":"source","x":[1,2],"t":0.5}'; read -r reply; echo "{\"u\"${reply#*s\"}"`)
		b := batchOf(2)
		b.WantsU, b.Evaluate = true, func(request []byte) ([]byte, error) {
			if got := strings.TrimSpace(string(request)); got != `{"evaluate":"source","x":[1,2],"t":0.5}` {
				return nil, errors.New(got)
			}
			return []byte(`{"values": [3, 4]}`), nil
		}
		answers, err := collect(t.Context(), p, b)
		if err != nil || len(answers) != 2 || fmt.Sprint(answers[1].U, answers[1].Err) != "[3 4] <nil>" {
			t.Errorf("%s gives %v, and the error %v", table, answers, err)
		}
	}
}
