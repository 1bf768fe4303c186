package submit

import (
	"context"
	"crypto/rand"
	"log/slog"
	"net"
	"os"
	"strings"

	"github.com/fracsweep/sweep/coordinator"
	"github.com/fracsweep/sweep/internal/cluster/broker"
	"github.com/fracsweep/sweep/internal/cluster/natsserver"
	"github.com/fracsweep/sweep/internal/cluster/slurm"
)

// runAsBroker runs a sweep for workers on Slurm, with a server in this process that listens for them. The server
// keeps its queue in dir, so that the checkpoints outlive this process even if it is killed.
func runAsBroker(ctx context.Context, sweep *coordinator.Sweep, dir string, config Config) error {
	token := rand.Text()
	server, err := natsserver.Start(natsserver.Config{Listen: config.Listen, Store: slurm.BrokerStore(dir), Token: token,
		Log: slog.New(slog.DiscardHandler)})
	if err != nil {
		return err
	}
	defer server.Stop()
	url, err := urlForNodes(config.Listen, server.URL())
	if err != nil {
		return err
	}
	config.Broker = broker.Address{URL: url, Token: token}
	conn, err := server.Connect()
	if err != nil {
		return err
	}
	defer conn.Close()
	b, err := broker.New(conn, "")
	if err != nil {
		return err
	}
	if err := dropEarlierJobs(ctx, b); err != nil {
		return err
	}
	return runOn(ctx, sweep, conn, config)
}

// dropEarlierJobs removes the jobs from the queue that an earlier run has left, and keeps the queue's results and
// checkpoints. That run's workers are gone, and its grid may have had other jobs.
func dropEarlierJobs(ctx context.Context, b *broker.Broker) error {
	ids, err := b.Queues(ctx, "")
	for _, id := range ids {
		if err := b.PurgeJobs(ctx, id); err != nil {
			return err
		}
	}
	return err
}

// urlForNodes returns the URL under which other machines reach a server that was told to listen on the given
// address. If that names no particular interface, it uses this machine's name.
func urlForNodes(listen, serverURL string) (string, error) {
	host, _, err := net.SplitHostPort(listen)
	if err == nil && (host == "" || net.ParseIP(host).IsUnspecified()) {
		host, err = os.Hostname()
	}
	return "nats://" + net.JoinHostPort(host, serverURL[strings.LastIndex(serverURL, ":")+1:]), err
}
