//go:build unix

package e2e

import (
	"fmt"
	"reflect"
	"strings"
	"testing"

	"github.com/fracsweep/sweep/internal/sweeptest"
)

// leafSetup adds to the configurations of a hub and its leaf node, and may slow the link to the hub.
type leafSetup struct {
	hub, leaf string
	up        float64
}

// hubAndLeaf returns a hub with the JetStream domain "hub", a leaf node, and the link between them.
func hubAndLeaf(t *testing.T, setup leafSetup) (hub, leaf *cluster, link *sweeptest.Link) {
	host, port := sweeptest.FreeAddress(t)
	link = sweeptest.NewLink(t, host+":"+port, setup.up, 0)
	hub = configuredCluster(t, fmt.Sprintf("jetstream { domain: hub }\nleafnodes { listen: \"%s:%s\", advertise: %q }\n%s", host, port, link.Address, setup.hub))
	host, port = sweeptest.FreeAddress(t)
	leaf = &cluster{t: t, url: "nats://" + host + ":" + port}
	leaf.server = startStock(t, "-a", host, "-p", port, "-c",
		writeFile(t, "leaf.conf", fmt.Sprintf("leafnodes { remotes: [{ url: %q }] }\n%s\n", link.URL(), setup.leaf)))
	hub.server.Await("Leafnode connection created")
	return hub, leaf, link
}

// requireLink waits until a leaf node reaches the hub, and fails the test if it loses that link later. Earlier
// connections do not count, because on a busy machine their handshakes time out.
func (c *cluster) requireLink() {
	sweep(c.t, "status", "--nats", c.url, "--js-domain", "hub").Exit(0)
	start := len(c.server.Stderr())
	c.t.Cleanup(func() { // This runs before the servers are stopped.
		if strings.Contains(c.server.Stderr()[start:], "Leafnode connection closed") {
			c.t.Error("the leaf node lost its link to the hub")
		}
	})
}

func TestFaultDetachedProfileIsCollectedThroughALeafNode(t *testing.T) {
	t.Parallel()
	const cells = 38_000
	hub, leaf, _ := hubAndLeaf(t, leafSetup{})
	leaf.requireLink()
	s, local := newStudy(t, profileGrid(1, cells)), newStudy(t, profileGrid(1, cells))
	hub.solveDetached(s)
	leaf.submit(s, "--js-domain", "hub", "--quiet").Exit(0)
	local.submit("--quiet").Exit(0)
	if !reflect.DeepEqual(sweeptest.Nodes(t, s.dir), sweeptest.Nodes(t, local.dir)) {
		t.Error("the profile differs from that of a local run")
	}
	hub.wantEmpty()
}

func TestFaultHubAwayIsOutlasted(t *testing.T) {
	t.Parallel()
	hub, leaf, link := hubAndLeaf(t, leafSetup{})
	running, starting := newStudy(t, smallGrid), newStudy(t, smallGrid)
	first := leaf.submit(running, "--js-domain", "hub")
	hub.awaitQueued(func(jobs int) bool { return jobs > 0 })
	first.Await("sweep worker --nats " + leaf.url + " --js-domain hub")
	link.Cut()
	first.Await("not ready")
	second, worker := leaf.submit(starting, "--js-domain", "hub"), leaf.worker("leaf", "--js-domain", "hub")
	second.Await("hub is away")
	worker.Await("hub is away")
	link.Mend()
	first.Exit(0)
	second.Exit(0)
	if a, b := len(running.rows()), len(starting.rows()); a != smallJobs || b != smallJobs {
		t.Errorf("%d and %d rows", a, b)
	}
	sweep(t, "status", "--nats", leaf.url, "--js-domain", "hub").Exit(0)
	sweep(t, "status", "--nats", leaf.url).Exit(1).Await("--js-domain")
	sweep(t, "status", "--nats", leaf.url, "--js-domain", "other").Exit(1).Await(`domain "other"`)
	sweep(t, "status", "--nats", leaf.url, "--js-domain", "a.>").Exit(2).Await("no space, dot")
}

func TestFaultSlowLinkToAHubCarriesEachPieceOnce(t *testing.T) {
	t.Parallel()
	const cells = 4000
	// A piece takes longer than a broker has to answer, and the leaf node answers pings at once.
	hub, leaf, link := hubAndLeaf(t, leafSetup{up: 0.07 * sweeptest.Mbit})
	s := newStudy(t, profileGrid(1, cells))
	worker := leaf.worker("leaf", "--js-domain", "hub")
	hub.submit(s, "--quiet", "--ack-wait", "1h").Exit(0)
	s.wantProfiles(1, cells)
	if carried := link.Up.Bytes(); carried > cells*nodeBytes*3/2 {
		t.Errorf("the link carried %d bytes for a result of %d", carried, cells*nodeBytes)
	}
	wantUnsaid(t, worker, "does not answer")
}

func TestFaultHubAndLeafDifferInPayloadLimit(t *testing.T) {
	t.Parallel()
	const small, cells = "max_payload: 16384", 3000
	t.Run("results to a smaller hub", func(t *testing.T) {
		t.Parallel()
		hub, leaf, _ := hubAndLeaf(t, leafSetup{hub: small})
		s := newStudy(t, profileGrid(1, cells))
		leaf.worker("leaf", "--js-domain", "hub")
		hub.submit(s, "--quiet").Exit(0)
		s.wantProfiles(1, cells)
	})
	t.Run("jobs to a smaller hub", func(t *testing.T) {
		t.Parallel()
		hub, leaf, _ := hubAndLeaf(t, leafSetup{hub: "max_payload: 4096"})
		s := newStudy(t, strings.Replace(manyTinyGrid, "20000", "1000", 1))
		hub.worker("hub")
		leaf.submit(s, "--js-domain", "hub", "--quiet").Exit(0)
		if !hub.isOldest() { // That release does not hold leaf nodes to its limit.
			hub.server.Await("maximum payload exceeded")
		}
		if rows := s.rows(); len(rows) != 1000 {
			t.Errorf("%d rows", len(rows))
		}
	})
	t.Run("results to a smaller leaf", func(t *testing.T) {
		t.Parallel()
		hub, leaf, _ := hubAndLeaf(t, leafSetup{leaf: small})
		leaf.requireLink()
		s, waiting := newStudy(t, profileGrid(1, cells)), newStudy(t, profileGrid(1, cells))
		hub.solveDetached(waiting)
		leaf.submit(waiting, "--js-domain", "hub").Exit(1).Await("(?s)leaf node's max_payload of 16384.*Raise")
		hub.submit(waiting, "--quiet").Exit(0)
		waiting.wantProfiles(1, cells)

		hub.worker("hub")
		leaf.submit(s, "--js-domain", "hub", "--quiet").Exit(0)
		s.wantProfiles(1, cells)
	})
}

func TestFaultWorkersOfAnotherDomainAreExplained(t *testing.T) {
	t.Parallel()
	_, leaf, _ := hubAndLeaf(t, leafSetup{leaf: fmt.Sprintf("jetstream { domain: edge, store_dir: %q }", t.TempDir())})
	leaf.worker("astray").Await("worker ready")
	submit := leaf.submit(newStudy(t, smallGrid), "--js-domain", "hub")
	submit.Await("take none of the waiting jobs.*same --js-domain")
	leaf.worker("right", "--js-domain", "hub")
	submit.Exit(0)
}
