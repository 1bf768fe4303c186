package main

import (
	"errors"

	"github.com/urfave/cli/v2"

	"github.com/fracsweep/sweep/internal/cluster/natsserver"
)

func serverCommand() *cli.Command {
	return &cli.Command{
		Name:  "server",
		Usage: "run a NATS broker with JetStream, for those who have none",
		Description: `The store holds only what is on its way. If it is lost, submit sends the missing jobs again.

Examples:
   sweep server
   NATS_TOKEN=... sweep server --listen 0.0.0.0:4222 --store /scratch/sweep-broker
   NATS_TOKEN=... sweep server --listen 0.0.0.0:4222 --tlscert cert.pem --tlskey key.pem`,
		Flags: append([]cli.Flag{
			&cli.StringFlag{Name: "listen", Value: defaultListen, Usage: "listen on `HOST:PORT`; port 0 picks a free one"},
			&cli.StringFlag{Name: "store", Value: "sweep-broker", Usage: "keep the queues in `DIR`"},
			&cli.StringFlag{Name: "token", EnvVars: []string{"NATS_TOKEN"}, Usage: "require `TOKEN` of clients"},
			&cli.StringFlag{Name: "tlscert", Usage: "require TLS, with the certificate in `FILE`"},
			&cli.StringFlag{Name: "tlskey", Usage: "the certificate's key `FILE`"},
			toggle("insecure", "listen beyond loopback without a token"),
		}, logFlags()...),
		Action: runServer,
	}
}

func runServer(c *cli.Context) error {
	log, err := newLog(c)
	if err = errors.Join(noArguments(c), err); err != nil {
		return err
	}
	if c.String("listen") == "" || c.String("store") == "" {
		return usageErrorf("--listen and --store cannot be empty\nLeave them out for their defaults.")
	}
	ctx, stop := untilSignal(c.Context)
	defer stop()
	server, err := natsserver.Start(natsserver.Config{
		Listen: c.String("listen"), Store: c.String("store"), Token: c.String("token"), Insecure: c.Bool("insecure"),
		TLSCert: c.String("tlscert"), TLSKey: c.String("tlskey"), Log: log,
	})
	if errors.Is(err, natsserver.ErrExposed) || errors.Is(err, natsserver.ErrBadListen) {
		return usageError{advise(err)}
	} else if err != nil {
		return err
	}
	log.Info("broker ready", "url", server.URL(), "store", c.String("store"))
	<-ctx.Done()
	server.Stop()
	log.Info("broker stopped")
	return nil
}
