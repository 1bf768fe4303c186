// Package natsserver runs a NATS server with JetStream inside this process. It is separate from package broker so
// that a program that is only a client does not link the server.
package natsserver

import (
	"errors"
	"fmt"
	"log/slog"
	"net"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"time"

	"github.com/gofrs/flock"
	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
)

// Start's errors match one of these, or are a *StoreInUseError.
var (
	ErrExposed         = errors.New("anyone who can reach that address could read, cancel and forge your sweeps")
	ErrBadListen       = errors.New("cannot listen")
	ErrBadTLS          = errors.New("cannot set up TLS")
	ErrStoreUnwritable = errors.New("cannot write the broker's store")
	ErrNotStarted      = errors.New("cannot start the broker")
)

// StoreInUseError says that another server has locked the store.
type StoreInUseError struct{ Dir string }

func (e *StoreInUseError) Error() string { return "another server is using " + e.Dir }

const tlsHandshakeTimeout = 5 * time.Second

// Config describes a server.
type Config struct {
	// Listen is HOST:PORT; port 0 picks a free one. If it is empty no port is
	// opened, and Connect is the only way in.
	Listen string
	// Store is JetStream's directory. One server at a time may use it.
	Store string
	// Token, if set, is required of clients.
	Token string
	// Insecure allows listening beyond loopback with no Token.
	Insecure bool
	// TLSCert and TLSKey are paths. If set, clients must use TLS.
	TLSCert, TLSKey string
	Log             *slog.Logger
}

// Server is a running NATS server.
type Server struct {
	nats  *server.Server
	lock  *flock.Flock
	token string
}

// Start returns once the server accepts connections.
func Start(config Config) (*Server, error) {
	options, err := config.options()
	if err != nil {
		return nil, err
	}
	lock, err := lockStore(config.Store)
	if err != nil {
		return nil, err
	}
	resetDamagedConsumers(config.Store, config.Log)
	inner, err := server.NewServer(options)
	if err != nil {
		return nil, errors.Join(err, lock.Unlock())
	}
	s := &Server{inner, lock, config.Token}
	log := &serverLog{log: config.Log, fatal: make(chan string, 1)}
	inner.SetLogger(log, false, false)
	inner.Start()
	for len(log.fatal) == 0 && !inner.ReadyForConnections(100*time.Millisecond) {
	}
	if len(log.fatal) > 0 {
		s.Stop()
		return nil, fmt.Errorf("%w: %s", ErrNotStarted, <-log.fatal)
	}
	s.removeDamagedQueues(config.Store, log)
	return s, nil
}

func (c Config) options() (*server.Options, error) {
	options := &server.Options{
		JetStream: true, StoreDir: c.Store, SyncInterval: 10 * time.Second,
		Authorization: c.Token, NoSigs: true, DontListen: c.Listen == "", DisableJetStreamBanner: true,
	}
	if c.Listen == "" {
		return options, nil
	}
	address, err := net.ResolveTCPAddr("tcp", c.Listen)
	if err != nil {
		return nil, fmt.Errorf("%w on %q: %w", ErrBadListen, c.Listen, err)
	}
	if !address.IP.IsLoopback() && c.Token == "" && !c.Insecure {
		return nil, fmt.Errorf("refusing to listen on %s without a token: %w", c.Listen, ErrExposed)
	}
	options.Host, options.Port = "0.0.0.0", address.Port
	if address.IP != nil {
		options.Host = address.IP.String()
	}
	if address.Port == 0 {
		options.Port = server.RANDOM_PORT
	}
	if c.TLSCert != "" || c.TLSKey != "" {
		options.TLSConfig, err = server.GenTLSConfig(&server.TLSConfigOpts{CertFile: c.TLSCert, KeyFile: c.TLSKey})
		if err != nil {
			return nil, fmt.Errorf("%w: %w", ErrBadTLS, err)
		}
		options.TLSTimeout = tlsHandshakeTimeout.Seconds()
	}
	return options, nil
}

// lockStore locks the store's directory. Two servers would corrupt one store, and nats-server takes no lock itself.
func lockStore(dir string) (*flock.Flock, error) {
	lock := flock.New(filepath.Join(dir, ".lock"))
	locked, err := false, os.MkdirAll(dir, 0o700)
	if err == nil {
		locked, err = lock.TryLock()
	}
	if errors.Is(err, errors.ErrUnsupported) {
		return nil, fmt.Errorf("%w: its file system has no flock to lock it with: %w", ErrStoreUnwritable, err)
	}
	if err != nil {
		return nil, fmt.Errorf("%w: %w", ErrStoreUnwritable, err)
	}
	if !locked {
		return nil, &StoreInUseError{dir}
	}
	return lock, nil
}

// URL is where a listening server takes clients.
func (s *Server) URL() string { return s.nats.ClientURL() }

// Connect opens a connection that never leaves the process.
func (s *Server) Connect() (*nats.Conn, error) {
	return nats.Connect("", nats.InProcessServer(s.nats), nats.MaxReconnects(-1), nats.ReconnectWait(100*time.Millisecond),
		nats.Token(s.token), nats.Timeout(time.Minute), nats.ErrorHandler(func(*nats.Conn, *nats.Subscription, error) {}))
}

// Stop shuts the server down and frees its store.
func (s *Server) Stop() {
	s.nats.Shutdown()
	s.nats.WaitForShutdown()
	_ = s.lock.Unlock() // The end of the process frees it too.
}

// serverLog implements server.Logger. It passes warnings and errors to slog, and catches the fatal errors that the
// server reports in no other way.
type serverLog struct {
	log   *slog.Logger
	fatal chan string
	// badMetafiles is the set of the server's warnings that a stream's description is missing or corrupt.
	badMetafiles sync.Map
}

func (l *serverLog) Noticef(string, ...any)         {}
func (l *serverLog) Debugf(string, ...any)          {}
func (l *serverLog) Tracef(string, ...any)          {}
func (l *serverLog) Errorf(format string, v ...any) { l.log.Error(fmt.Sprintf(format, v...)) }

func (l *serverLog) Warnf(format string, v ...any) {
	text := fmt.Sprintf(format, v...)
	if isBadMetafile(text) {
		l.badMetafiles.Store(text, true)
	}
	l.log.Warn(strings.TrimSpace(text))
}

func (l *serverLog) Fatalf(format string, v ...any) {
	select {
	case l.fatal <- fmt.Sprintf(format, v...):
	default:
	}
}
