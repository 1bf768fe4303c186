//go:build unix

package process

import (
	"bufio"
	"crypto/rand"
	"maps"
	"os"
	"os/exec"
	"os/signal"
	"slices"
	"strconv"
	"syscall"
	"time"

	"github.com/fracsweep/sweep/internal/version"
)

// guardianName is the first argument of a guardian process. The second is the mark that the processes of its group
// carry in their environment.
const guardianName = "program-guardian"

// A guardian is a second copy of this executable. It reads a pipe from this process, and kills the group's processes
// when the pipe closes. That happens no matter how this process ends.
//
// Each line in the pipe is the id of a new process group, or the negated id of one that has ended.
type guardian struct {
	cmd  *exec.Cmd
	pipe *os.File
	mark string
}

// A guardian starts here and not in main, so that it works in any Go program with a worker.
func init() {
	if len(os.Args) == 2 && os.Args[0] == guardianName {
		guard(os.Args[1])
		os.Exit(0)
	}
}

func startGuardian() (*guardian, error) {
	self, err := version.Executable()
	if err != nil {
		return nil, err
	}
	theirs, ours, err := os.Pipe()
	if err != nil {
		return nil, err
	}
	defer theirs.Close()
	g := &guardian{pipe: ours, mark: rand.Text() + "."}
	g.cmd = &exec.Cmd{Path: self, Args: []string{guardianName, g.mark}, Dir: "/", Env: []string{"GOMAXPROCS=1"},
		Stdin: theirs, SysProcAttr: &syscall.SysProcAttr{Setsid: true}}
	if err := g.cmd.Start(); err != nil {
		_ = ours.Close()
		return nil, err
	}
	return g, nil
}

func (g *guardian) note(leader int) {
	// If someone has killed the guardian, the jobs can still run.
	_, _ = g.pipe.Write(append(strconv.AppendInt(nil, int64(leader), 10), '\n'))
}

func (g *guardian) stop() {
	_ = g.pipe.Close()
	_ = g.cmd.Wait() // It has nothing to report.
}

func guard(mark string) {
	signal.Ignore(os.Interrupt, syscall.SIGTERM, syscall.SIGHUP)
	leaders := map[int]bool{}
	for in := bufio.NewReader(os.Stdin); ; {
		line, err := in.ReadString('\n')
		if err != nil {
			break
		}
		if leader, _ := strconv.Atoi(line[:len(line)-1]); leader > 1 {
			leaders[leader] = true
		} else {
			delete(leaders, -leader)
		}
		if in.Buffered() == 0 {
			time.Sleep(10 * time.Millisecond) // Waking for every line would slow down short jobs.
		}
	}
	killAll(mark, slices.Collect(maps.Keys(leaders)))
}
