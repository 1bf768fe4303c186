//go:build unix

package e2e

import "testing"

// Its jobs alone take more than the broker's 600 kB.
const (
	manyTinyJobs = 20_000
	manyTinyGrid = `problem = "diffusion"
richardson = false
[grid]
beta = { from = 1.1, to = 1.9, count = 20000 }
cells = 32
`
)

func TestFaultBrokerFull(t *testing.T) {
	t.Parallel()
	c := stockCluster(t, "-c", writeFile(t, "small.conf", "jetstream { max_file_store: 600000 }\n"))
	s := newStudy(t, manyTinyGrid)
	c.submit(s, "--detach").Exit(1).Await("no room")
	submit := c.submit(s)
	submit.Await("the broker is full")
	c.worker("only")
	submit.Exit(0)
	if rows := s.rows(); len(rows) != manyTinyJobs {
		t.Errorf("%d rows", len(rows))
	}
	c.wantEmpty()
}
