package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"time"

	"github.com/urfave/cli/v2"

	"github.com/fracsweep/sweep/internal/cluster/broker"
)

const defaultListen = "127.0.0.1:4222"

// connectionFlags returns the flags for reaching a broker. Their names and environment variables follow the nats
// CLI. fallback describes, for the help text, which broker is used without --nats.
func connectionFlags(fallback string) []cli.Flag {
	const category = "Broker"
	text := func(name, variable, usage string) *cli.StringFlag {
		return &cli.StringFlag{Name: name, EnvVars: []string{variable}, Usage: usage, Category: category}
	}
	url := text("nats", "NATS_URL", "the broker's `URL`, or several with commas")
	url.DefaultText = fallback
	return []cli.Flag{
		url,
		text("token", "NATS_TOKEN", "log in with `TOKEN`"),
		text("user", "NATS_USER", "log in as `USER`"),
		text("password", "NATS_PASSWORD", "the user's `PASSWORD`"),
		text("creds", "NATS_CREDS", "log in with a credentials `FILE`"),
		text("nkey", "NATS_NKEY", "log in with an NKey seed `FILE`"),
		text("tlsca", "NATS_CA", "trust the certificate authority in `FILE`"),
		text("tlscert", "NATS_CERT", "client certificate `FILE`"),
		text("tlskey", "NATS_KEY", "client key `FILE`"),
		&cli.StringFlag{Name: "js-domain", EnvVars: []string{"NATS_JS_DOMAIN"}, Category: category,
			Usage: "use the JetStream of the domain `NAME`", Action: checkDomain},
		&cli.BoolFlag{Name: "tlsfirst", EnvVars: []string{"NATS_TLSFIRST"}, Category: category,
			Usage: "start TLS before the server's greeting", DisableDefaultText: true},
	}
}

func checkDomain(_ *cli.Context, name string) error {
	if name != "" && !broker.IsDomain(name) {
		return usageErrorf("--js-domain is %q; a domain's name has no space, dot, * or >", name)
	}
	return nil
}

// domainFlag returns the --js-domain flag, if one was given, for use in a command that a message suggests.
func domainFlag(c *cli.Context) string {
	if name := c.String("js-domain"); name != "" {
		return " --js-domain " + name
	}
	return ""
}

func brokerAddress(c *cli.Context) broker.Address {
	return broker.Address{
		URL: c.String("nats"), Token: c.String("token"), User: c.String("user"), Password: c.String("password"),
		Credentials: c.String("creds"), NKey: c.String("nkey"),
		TLSCA: c.String("tlsca"), TLSCert: c.String("tlscert"), TLSKey: c.String("tlskey"), TLSFirst: c.Bool("tlsfirst"),
		Domain: c.String("js-domain"),
	}
}

// brokerAddressOrDefault returns the broker's address that the user gave, or else the one on which `sweep server`
// listens by default.
func brokerAddressOrDefault(c *cli.Context) broker.Address {
	address := brokerAddress(c)
	address.URL = cmp.Or(address.URL, "nats://"+defaultListen)
	return address
}

// withBroker connects to the broker and calls use, with a timeout of a minute. It fails at once if the broker is
// not running.
func withBroker(c *cli.Context, use func(context.Context, *broker.Broker) error) error {
	ctx, cancel := context.WithTimeout(c.Context, time.Minute)
	defer cancel()
	conn, err := broker.Dial(ctx, brokerAddressOrDefault(c), 0, slog.New(slog.DiscardHandler))
	if err != nil {
		return err
	}
	defer conn.Close()
	b, err := broker.New(conn, c.String("js-domain"))
	if err != nil {
		return err
	}
	checking, cancel := context.WithTimeout(ctx, 10*time.Second)
	defer cancel()
	if err := b.Check(checking); errors.Is(err, broker.ErrUnsuitable) {
		return err
	} else if err != nil {
		return fmt.Errorf("JetStream does not answer at %s: %w\nA cluster needs most of its servers up; try again in a moment.", b.URL(), err)
	}
	return use(ctx, b)
}
