package worker_test

import (
	"context"
	"errors"
	"math"
	"testing"

	"github.com/fracsweep/sweep/internal/cluster/message"
	"github.com/fracsweep/sweep/internal/dataset"
	"github.com/fracsweep/sweep/internal/job"
	"github.com/fracsweep/sweep/internal/sweeptest"
	"github.com/fracsweep/sweep/schema"
	"github.com/fracsweep/sweep/solver"
	"github.com/fracsweep/sweep/worker"
)

// The profile takes many messages, and more than one row group of its file.
const (
	nodesX, nodesY, nodesZ = 65, 49, 45
	boxProfile             = `
richardson = false
profile = true
[problem]
dimensions = 3
origin = -1
exact = "(1 + t) * (x + 1)^2 * x^2 * (y - 2)^2 * (3 - y)^2 * (z + 1)^2 * z^2"
source = "auto"
y = { origin = 2, cells = 48 }
z = { cells = 44 }
[grid]
beta = 1.8
cells = 64
steps = 1
`
)

func TestABoxProfileComesWholeFromAChildProcess(t *testing.T) {
	r := newRig(t, boxProfile)
	r.replaceBatch(func(batch message.Batch) []message.Batch {
		batch.Lost = 1
		return []message.Batch{batch}
	})
	worker.Start(t, r.connect(), worker.Config{Isolate: worker.DeadlyChild}, func(context.Context, schema.Job) error {
		return errors.New("solved outside the child")
	})
	r.wantOutcome(1)

	snapshot, err := dataset.Read(r.dir)
	if err != nil {
		t.Fatal(err)
	}
	rows, err := snapshot.Sides([]int{0})
	if err != nil {
		t.Fatal(err)
	}
	curve := func(name string) []float64 { return snapshot.Manifest.Study.Curve(rows[0], job.Profiles, name) }
	p := solver.Profile{X: curve("x"), Y: curve("y"), Z: curve("z"), CN: curve("cn"), Rem2: curve("rem2")}
	nodes := sweeptest.Nodes(t, r.dir)
	if len(nodes) != nodesX*nodesY*nodesZ || len(p.CN) != len(nodes) || len(p.X) != nodesX || len(p.Y) != nodesY || len(p.Z) != nodesZ || p.Rem2 != nil {
		t.Fatalf("%d records, read as %d values on %d × %d × %d nodes", len(nodes), len(p.CN), len(p.X), len(p.Y), len(p.Z))
	}
	for n, node := range nodes {
		i, j, k := n%nodesX, n/nodesX%nodesY, n/nodesX/nodesY
		x, y, z := float64(i)/(nodesX-1)-1, float64(j)/(nodesY-1)+2, float64(k)/(nodesZ-1)-1
		root := (x + 1) * x * (y - 2) * (3 - y) * (z + 1) * z
		exact := 2 * root * root
		if max(math.Abs(*node.X-x), math.Abs(*node.Y-y), math.Abs(*node.Z-z), math.Abs(*node.Exact-exact)) > 1e-14 || math.Abs(*node.CN-exact) > 5e-6 {
			t.Fatalf("record %d has cn = %v and exact = %v at (%v, %v, %v)", n, *node.CN, *node.Exact, *node.X, *node.Y, *node.Z)
		}
		if p.X[i] != *node.X || p.Y[j] != *node.Y || p.Z[k] != *node.Z || p.CN[n] != *node.CN {
			t.Fatalf("record %d is read back differently", n)
		}
	}
}

func TestAJobWithNoRoomToEncodeItsProfileIsNotStarted(t *testing.T) {
	r := newRig(t, boxProfile)
	var cost job.Cost
	r.replaceBatch(func(batch message.Batch) []message.Batch {
		model, err := batch.Study.Kind.Compile(batch.Study)
		if err != nil {
			t.Fatal(err)
		}
		cost = model.Estimator(batch.Method)(batch.Jobs[0])
		return []message.Batch{batch}
	})
	const oneCurve = 8 * nodesX * nodesY * nodesZ
	worker.Start(t, r.connect(), worker.Config{Memory: cost.UsualBytes + oneCurve}, nil)
	r.wantOutcome(0, "of memory, which no live worker has")
}
