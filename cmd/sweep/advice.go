package main

import (
	"errors"
	"fmt"
	"io/fs"
	"path/filepath"
	"strings"
	"syscall"

	"github.com/fracsweep/sweep/coordinator"
	"github.com/fracsweep/sweep/internal/cluster/broker"
	"github.com/fracsweep/sweep/internal/cluster/natsserver"
	"github.com/fracsweep/sweep/internal/dataset"
	"github.com/fracsweep/sweep/internal/grid"
	"github.com/fracsweep/sweep/internal/grid/tomlfile"
	"github.com/fracsweep/sweep/schema"
)

// advise adds a remedy to an error from another package, which knows the cause but not the flags and commands.
// The first of the advisers that changes the message wins. Calling advise again adds nothing.
func advise(err error) error {
	if err == nil || hasType[advisedError](err) {
		return err
	}
	for _, adviser := range advisers {
		if advised := adviser(err); advised.Error() != err.Error() {
			return advisedError{advised.Error(), advised}
		}
	}
	return err
}

// advisedError is err with a message that includes the remedy.
type advisedError struct {
	text string
	err  error
}

func (e advisedError) Error() string { return e.text }
func (e advisedError) Unwrap() error { return e.err }

// An adviser adds a remedy to the errors that it recognises, and returns all others unchanged.
type adviser func(error) error

var advisers = []adviser{
	ifIs(broker.ErrQueueFull, "Give a larger --max-bytes. Without --detach, submit queues a little at a time and needs less."),
	ifType(func(err error, full *coordinator.BrokerFullError) error {
		if full.PartlyQueued {
			return withAdvice(err, fmt.Sprintf("Give it more storage, or submit without --detach, which queues a little at a time. "+
				"`sweep cancel %s` drops what is queued.", full.Sweep))
		}
		return withAdvice(err, "Give it more storage, or collect or cancel the sweeps that `sweep status` lists.")
	}),
	ifType(func(err error, copied *coordinator.CopiedDirectoryError) error {
		return withAdvice(err, fmt.Sprintf("Collect it there, or delete %s to give this directory an id of its own; its rows are kept.",
			filepath.Join(copied.Dir, "sweep.json")))
	}),
	ifIs(coordinator.ErrNoQueue, "Check that JetStream is up, with at least as many servers as --replicas."),
	ifIs(coordinator.ErrJobsKeepLeaving, "Look at the workers' logs, and check that nothing else reads the sweep's stream."),

	ifType(func(err error, known *broker.Error) error { return withAdvice(err, brokerRemedies[known.Reason]) }),
	ifIs(broker.ErrDamaged, "A new queue did not help. Free or mend the broker's disk, then run the same command again."),
	ifType(func(_ error, inUse *natsserver.StoreInUseError) error {
		return fmt.Errorf("another `sweep server` is using %s\nStop it, or choose another directory with --store.", inUse.Dir)
	}),
	ifIs(natsserver.ErrExposed, "Set NATS_TOKEN or --token, or say --insecure if the network is private."),
	ifIs(natsserver.ErrBadListen, "Give HOST:PORT, such as 127.0.0.1:4222."),
	ifIs(natsserver.ErrBadTLS, "Give --tlscert and --tlskey, both PEM files."),
	ifIs(natsserver.ErrStoreUnwritable, "Free some space there, or choose a writable directory."),
	ifIs(natsserver.ErrNotStarted, "Check that its port is free and its store writable."),

	ifType(func(err error, write *dataset.WriteError) error {
		return adviseAfter(err, write, writeRemedy(write)+" Rows stored so far are intact.")
	}),
	ifType(func(err error, file *dataset.FileError) error {
		what := "it"
		if file.RunsFile != "" {
			what = fmt.Sprintf("it and %s (if there is one)", file.RunsFile)
		}
		return adviseAfter(err, file, "Move "+what+" out of the results directory, then submit the grid again: only jobs without a row are solved.")
	}),
	afterType[*dataset.ManifestError]("Delete it and submit the grid again: the rows are kept and it is written anew."),
	afterType[*dataset.ObservationsError]("Submit the grid again with its data file: the rows are kept and the copy is written anew."),
	afterType[*dataset.NewerFormatError]("Upgrade sweep to open it."),
	afterType[*dataset.OtherStudyError]("Choose another directory with --out, or discard its rows with --overwrite."),
	afterType[*dataset.ForeignFolderError]("Choose another directory with --out."),
	afterType[*dataset.NoLocksError]("Choose a directory on another file system with --out, or have this one mounted with locking (on Lustre, -o flock)."),
	ifType(func(err error, locked *dataset.LockedError) error {
		return reword(err, locked, "another `sweep submit` is writing to "+locked.Dir+
			"\nWait for it or stop it, or choose another directory with --out.")
	}),
	ifIs(dataset.ErrNoResults, "Name the directory that `sweep submit` wrote, such as results/NAME."),

	adviseOnGrid,
}

var brokerRemedies = map[broker.Reason]string{
	broker.BadCredentialsFile:    "Check the files given by --creds, --nkey, --tlsca, --tlscert and --tlskey.",
	broker.TwoLogins:             "Give either --creds (NATS_CREDS) or --nkey (NATS_NKEY).",
	broker.TLSFirstNeeded:        "Add --tlsfirst, or set NATS_TLSFIRST=true.",
	broker.TLSFirstUnwanted:      "Leave out --tlsfirst, and unset NATS_TLSFIRST.",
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

func writeRemedy(err error) string {
	switch {
	case errors.Is(err, syscall.ENOSPC), errors.Is(err, syscall.EDQUOT), errors.Is(err, syscall.EFBIG):
		return "The disk or your quota is full: free some space, then run the same command again."
	case errors.Is(err, syscall.EROFS), errors.Is(err, fs.ErrPermission):
		return "The directory is read-only: make it writable, or choose another with --out."
	case errors.Is(err, syscall.ENOTDIR):
		return "A file is in the way: choose another directory with --out."
	}
	return "Mend the cause, then run the same command again."
}

// ifIs returns an adviser that appends remedy to any error that wraps target.
func ifIs(target error, remedy string) adviser {
	return func(err error) error {
		if errors.Is(err, target) {
			return withAdvice(err, remedy)
		}
		return err
	}
}

// ifType returns an adviser that calls add for any error that wraps a cause of type E.
func ifType[E error](add func(err error, cause E) error) adviser {
	return func(err error) error {
		if cause, ok := errors.AsType[E](err); ok {
			return add(err, cause)
		}
		return err
	}
}

// afterType returns an adviser that puts remedy directly under a cause of type E.
func afterType[E error](remedy string) adviser {
	return ifType(func(err error, cause E) error { return adviseAfter(err, cause, remedy) })
}

// withAdvice appends remedy to err, on a line of its own.
func withAdvice(err error, remedy string) error { return fmt.Errorf("%w\n%s", err, remedy) }

// adviseAfter puts remedy directly under cause. That place need not be the end of err, which may join several errors.
func adviseAfter(err, cause error, remedy string) error {
	return reword(err, cause, cause.Error()+"\n"+remedy)
}

// reword replaces the text of a cause wherever err quotes it.
func reword(err, cause error, text string) error {
	return advisedError{strings.ReplaceAll(err.Error(), cause.Error(), text), err}
}

// adviseOnGrid points to `sweep init` if there is no grid to read.
func adviseOnGrid(err error) error {
	const useInit = "`sweep init` writes one to start from"
	gridErr, ok := errors.AsType[*schema.GridError](err)
	switch {
	case !ok || gridErr.Unwrap() == nil || errors.Is(err, fs.ErrPermission):
		return err
	case errors.Is(err, grid.ErrEmpty):
		return reword(err, gridErr, (&tomlfile.Error{Name: gridErr.Name, Cause: grid.ErrEmpty.Error(), Remedy: useInit}).Error())
	}
	return reword(err, gridErr, gridErr.Error()+"; "+useInit) // The file could not be read.
}
