package main

import (
	"errors"
	"fmt"

	"github.com/fracsweep/sweep/internal/cluster/broker"
	"github.com/fracsweep/sweep/internal/cluster/natsserver"
)

var brokerRemedies = map[broker.Reason]string{
	broker.BadCredentialsFile:    "Check the files given by --creds, --nkey, --tlsca, --tlscert and --tlskey.",
	broker.BadURL:                "Write it as nats://HOST:PORT, and give secrets in NATS_TOKEN, or NATS_USER and NATS_PASSWORD.",
	broker.LoginRefused:          "Set NATS_TOKEN, or NATS_USER and NATS_PASSWORD, or NATS_CREDS, to what it expects.",
	broker.UntrustedCertificate:  "Give the authority that signed its certificate with --tlsca, and use a host name that the certificate lists.",
	broker.NoTLS:                 "Give the server a certificate, or use nats:// without the --tls flags.",
	broker.TLSRefused:            "If it asks for a client certificate, give --tlscert and --tlskey.",
	broker.NoAnswer:              "Check the address, or start one there with `sweep server`.",
	broker.OldServer:             "Upgrade it, or run `sweep server` in its place.",
	broker.NoJetStream:           "Start it as `nats-server -js`, or run `sweep server` in its place. For a leaf node, check its hub, and name the hub's JetStream domain with --js-domain.",
	broker.NoJetStreamForAccount: "Enable JetStream for the account in the server's configuration.",
	broker.SingleServer:          "Leave out --replicas, or use a cluster.",
	broker.StreamRefused:         "Cancel an old sweep, or lift the account's JetStream limits.",
	broker.NewerQueue:            "Upgrade sweep to collect it.",
	broker.SmallPayloadLimit:     "Raise the server's max_payload to 1 MB.",
	broker.NoDomain:              "Check --js-domain against the domain in the hub's configuration, and that the hub is up.",
	broker.FewConsumers:          "Raise the account's max_consumers to 2 or more.",
	broker.FewSubscriptions:      "Raise max_subscriptions: a process needs 8, and one more for each of its threads.",
	broker.SizeRefused:           "Give a smaller --max-bytes, or leave it out.",
	broker.NotPermitted:          "Let the user publish to sweep.>, $JS.API.> (with a domain, $JS.DOMAIN.API.>), $JS.ACK.> and _INBOX.>, and subscribe to sweep.> and _INBOX.>.",
	broker.Closed:                "Run the same command again. If that ends the same way, the server's log has the reason.",
}

// adviseOnBroker adds the remedy to an error from using or running a broker.
// It returns any other error as it is.
func adviseOnBroker(err error) error {
	var (
		known *broker.Error
		inUse *natsserver.StoreInUseError
	)
	switch {
	case errors.As(err, &known):
		return withAdvice(err, brokerRemedies[known.Reason])
	case errors.Is(err, broker.ErrDamaged):
		return withAdvice(err, "A new queue did not help. Free or mend the broker's disk, then run the same command again.")
	case errors.As(err, &inUse):
		return fmt.Errorf("another `sweep server` is using %s\nStop it, or choose another directory with --store.", inUse.Dir)
	case errors.Is(err, natsserver.ErrExposed):
		return usageError{withAdvice(err, "Set NATS_TOKEN or --token, or say --insecure if the network is private.")}
	case errors.Is(err, natsserver.ErrBadListen):
		return usageError{withAdvice(err, "Give HOST:PORT, such as 127.0.0.1:4222.")}
	case errors.Is(err, natsserver.ErrBadTLS):
		return withAdvice(err, "Give --tlscert and --tlskey, both PEM files.")
	case errors.Is(err, natsserver.ErrStoreUnwritable):
		return withAdvice(err, "Free some space there, or choose a writable directory.")
	case errors.Is(err, natsserver.ErrNotStarted):
		return withAdvice(err, "Check that its port is free and its store writable.")
	}
	return err
}
