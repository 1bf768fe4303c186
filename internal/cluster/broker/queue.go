package broker

import (
	"context"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/fracsweep/sweep/internal/job"
)

const queuePrefix = "sweep.queue."

// Each kind of message has a consumer with the kind's name, and subjects that include that name.
const (
	jobsKind    = "jobs"
	resultsKind = "results"
)

// QueueID identifies a queue. Format is the format version that a worker needs for its jobs.
type QueueID struct {
	Format int
	Sweep  string
	// Submission is new each time a sweep's stream is made, so that a late
	// acknowledgement for a deleted stream cannot remove a job from its successor.
	Submission string
}

func (id QueueID) stream() string {
	return fmt.Sprintf("sweep_v%d_%s_%s", id.Format, id.Sweep, id.Submission)
}

func (id QueueID) subject(tail string) string {
	return queuePrefix + id.Sweep + "." + id.Submission + "." + tail
}

// countedSubject is the subject for a message about that many jobs. The server counts messages per subject, so
// Backlog can count the jobs in a queue without reading any message.
func (id QueueID) countedSubject(kind string, jobs int) string {
	return id.subject(kind + "." + strconv.Itoa(jobs))
}

func parseQueueID(stream string) (QueueID, bool) {
	rest, ours := strings.CutPrefix(stream, "sweep_v")
	parts := strings.Split(rest, "_")
	if !ours || len(parts) != 3 || !job.IsSweepID(parts[1]) || !job.IsSweepID(parts[2]) {
		return QueueID{}, false
	}
	format, err := strconv.Atoi(parts[0])
	return QueueID{format, parts[1], parts[2]}, err == nil
}

// Queues lists the broker's queues, or those of one sweep if sweep is not empty.
func (b *Broker) Queues(ctx context.Context, sweep string) ([]QueueID, error) {
	return ask(ctx, b, func(ctx context.Context) (ids []QueueID, err error) {
		names := b.js.StreamNames(ctx, jetstream.WithStreamListSubject(queuePrefix+">"))
		for name := range names.Name() {
			if id, ok := parseQueueID(name); ok && (sweep == "" || id.Sweep == sweep) {
				ids = append(ids, id)
			}
		}
		return ids, names.Err()
	})
}

// Exists reports whether a queue exists. Unlike the list from Queues, which may lag in a cluster, the answer comes
// from the stream's leader and is final.
func (b *Broker) Exists(ctx context.Context, id QueueID) (bool, error) {
	_, err := b.stream(ctx, id)
	if IsGone(err) {
		return false, nil
	}
	return true, err
}

// Delete removes a queue with all that it holds, and has workers drop its jobs.
func (b *Broker) Delete(ctx context.Context, id QueueID) error {
	return retry(ctx, func() error {
		return b.call(ctx, func(ctx context.Context) error {
			if err := b.js.DeleteStream(ctx, id.stream()); err != nil && !IsGone(err) {
				return err
			}
			b.notifyDropped(id) // A worker that is stopping no longer lists the queues.
			b.notify(queuesChangedSubject)
			_ = b.conn.FlushTimeout(promptAnswer) // The process may end next, and workers also poll.
			return nil
		})
	})
}

// QueueConfig describes a new queue. An existing queue keeps its settings, except for MaxBytes.
type QueueConfig struct {
	// Format is the study's format version. Workers that cannot read that format leave the queue alone.
	Format   int
	Replicas int
	InMemory bool
	// AckWait is the acknowledgement timeout (the "ack time"): how long a job message stays with a worker
	// that sends no heartbeat.
	AckWait time.Duration
	// Checkpoint is how often workers save a running job, or 0 for never.
	Checkpoint time.Duration
	// MaxBytes limits the size of the queue. 0 means no limit, unless the account demands one.
	MaxBytes int64
}

// Queue is the stream that holds one submission's jobs and results.
type Queue struct {
	ID QueueID
	// Checkpoint is the interval between checkpoints, and AckWait the acknowledgement timeout. Both are fixed when the
	// queue is made.
	Checkpoint, AckWait time.Duration
	broker              *Broker
	openedAt            time.Time
	// lastTaken is the size of the last job message that Take got.
	lastTaken atomic.Int64
	// wasFull is set once the broker has refused a message for lack of room.
	wasFull atomic.Bool
	// failedAt is when a worker last failed to store a message, or nil.
	failedAt atomic.Pointer[time.Time]
	// hubLimit is the size of the largest message to send, or 0 for no limit. See lowerHubLimit.
	hubLimit atomic.Int64
	// evictedAt is the Unix time at which checkpoints were last deleted to make room.
	evictedAt atomic.Int64
	// cachedStream saves OpenCheckpoint a request for each job. Its CachedInfo is out of date.
	cachedStream atomic.Pointer[jetstream.Stream]
}

// EnsureQueue opens the sweep's queue, and makes it first if none is found.
func (b *Broker) EnsureQueue(ctx context.Context, sweep string, config QueueConfig) (queue *Queue, found bool, err error) {
	ids, err := b.Queues(ctx, sweep)
	if err != nil {
		return nil, false, err
	}
	found = len(ids) > 0
	id := QueueID{config.Format, sweep, job.NewSweepID()}
	if found {
		id = ids[0]
	} else if err := b.createStream(ctx, id, config); err != nil {
		return nil, false, err
	}
	if id.Format > job.FormatVersion {
		return nil, true, unsuitablef(NewerQueue, "a later release of sweep queued sweep %s there", sweep)
	}
	if found && config.MaxBytes > 0 {
		if err := b.resizeStream(ctx, id, config.MaxBytes); err != nil {
			return nil, true, err
		}
	}
	queue, err = b.OpenQueue(ctx, id)
	if errors.Is(err, jetstream.ErrConsumerNotFound) {
		jobs := consumerConfig(id, jobsKind, config.AckWait)
		jobs.Description = checkpointSetting + config.Checkpoint.String()
		if _, err = b.createConsumer(ctx, id, jobs); err == nil {
			queue, err = b.OpenQueue(ctx, id)
		}
	}
	if err == nil {
		b.notify(queuesChangedSubject)
	}
	return queue, found, err
}

// OpenQueue opens a queue that exists.
func (b *Broker) OpenQueue(ctx context.Context, id QueueID) (*Queue, error) {
	jobs, err := b.consumer(ctx, id, jobsKind)
	if err != nil {
		return nil, err
	}
	// A queue made by the first release has no description, and so no checkpoints.
	every, _ := time.ParseDuration(strings.TrimPrefix(jobs.Config.Description, checkpointSetting))
	return &Queue{ID: id, Checkpoint: max(every, 0), broker: b, AckWait: jobs.Config.AckWait, openedAt: time.Now()}, nil
}

// Backlog counts the jobs in a queue.
type Backlog struct {
	// Unsolved jobs wait for a worker or are with one.
	Unsolved int64
	// Uncollected jobs have a result that no coordinator has stored yet.
	Uncollected int64
}

// Backlog asks the server what the queue holds.
func (b *Broker) Backlog(ctx context.Context, id QueueID) (Backlog, error) {
	info, err := b.streamInfo(ctx, id, "*.*")
	if err != nil {
		return Backlog{}, err
	}
	var backlog Backlog
	for subject, messages := range info.State.Subjects {
		kind, count, _ := strings.Cut(strings.TrimPrefix(subject, id.subject("")), ".")
		jobs, _ := strconv.ParseInt(count, 10, 64) // Another program's message counts as no jobs.
		switch kind {
		case jobsKind:
			backlog.Unsolved += jobs * int64(messages)
		case resultsKind:
			backlog.Uncollected += jobs * int64(messages)
		}
	}
	return backlog, nil
}
