package broker

import (
	"context"
	"fmt"
	"math"

	"github.com/nats-io/nats.go/jetstream"
)

// These bound the size that sweep chooses for a queue when the account demands one. The server reserves all of it.
const minChosenBytes, maxChosenBytes = 16 << 10, 1 << 30

func (b *Broker) createStream(ctx context.Context, id QueueID, config QueueConfig) error {
	stream := jetstream.StreamConfig{
		Name: id.stream(), Subjects: []string{id.subject(">")},
		Retention: jetstream.WorkQueuePolicy, Discard: jetstream.DiscardNew,
		Storage: jetstream.FileStorage, Replicas: max(config.Replicas, 1), MaxBytes: config.MaxBytes,
	}
	if config.InMemory {
		stream.Storage = jetstream.MemoryStorage
	}
	if limit := b.leafLimit(); limit > headerRoom {
		// This limit makes workers on other servers cut their results small enough for this leaf node.
		stream.MaxMsgSize = int32(limit - headerRoom/2)
	}
	create := func(ctx context.Context) error {
		_, err := b.js.CreateStream(ctx, stream)
		return err
	}
	err := b.call(ctx, create)
	if !hasCode(err, codeMaxBytesRequired) {
		return sizeError(err, config.MaxBytes)
	}
	account, err := ask(ctx, b, b.js.AccountInfo)
	if err != nil {
		return err
	}
	// Try smaller sizes in turn. Only a refusal reveals the server's own limit or, on old servers, what is reserved.
	for stream.MaxBytes = chooseSize(account, stream.Replicas); ; stream.MaxBytes /= 4 {
		err := b.call(ctx, create)
		if tooLarge := ClassOf(err) == Full || hasCode(err, codeMaxBytesTooLarge, codeNoPeers); !tooLarge || stream.MaxBytes/4 < minChosenBytes {
			return err
		}
	}
}

func tierOf(account *jetstream.AccountInfo, replicas int) jetstream.Tier {
	if tier, tiered := account.Tiers[fmt.Sprint("R", replicas)]; tiered {
		return tier
	}
	return account.Tier
}

// freeBytes is the storage that is neither used nor reserved, for each replica.
func freeBytes(tier jetstream.Tier, replicas int) int64 {
	if tier.Limits.MaxStore <= 0 {
		return math.MaxInt64
	}
	return max(tier.Limits.MaxStore-int64(max(tier.ReservedStore, tier.Store)), 0) / int64(replicas)
}

// Room is how many more bytes the queue may hold, as far as the broker shows its limits.
func (q *Queue) Room(ctx context.Context) (int64, error) {
	info, err := q.broker.streamInfo(ctx, q.ID, "")
	if err != nil {
		return 0, err
	}
	if info.Config.MaxBytes > 0 {
		return info.Config.MaxBytes - int64(info.State.Bytes), nil
	}
	account, err := ask(ctx, q.broker, q.broker.js.AccountInfo)
	if err != nil {
		return 0, err
	}
	replicas := max(info.Config.Replicas, 1)
	return freeBytes(tierOf(account, replicas), replicas), nil
}

// chooseSize returns half of the account's free storage, which leaves the rest to other sweeps.
func chooseSize(account *jetstream.AccountInfo, replicas int) int64 {
	tier := tierOf(account, replicas)
	size := min(max(freeBytes(tier, replicas)/2, minChosenBytes), maxChosenBytes)
	if limit := tier.Limits.StoreMaxStreamBytes; limit > 0 {
		size = min(size, limit)
	}
	return size
}

// resizeStream changes the size limit of an existing queue.
func (b *Broker) resizeStream(ctx context.Context, id QueueID, maxBytes int64) error {
	info, err := b.streamInfo(ctx, id, "")
	if err != nil || info.Config.MaxBytes == maxBytes {
		return err
	}
	if int64(info.State.Bytes) > maxBytes {
		return nil // The server would delete messages to fit the new size.
	}
	info.Config.MaxBytes = maxBytes
	return sizeError(b.call(ctx, func(ctx context.Context) error {
		_, err := b.js.UpdateStream(ctx, info.Config)
		return err
	}), maxBytes)
}

// sizeError makes a Full error Permanent if the cause is a size that the user asked for.
func sizeError(err error, maxBytes int64) error {
	if maxBytes > 0 && ClassOf(err) == Full {
		return unsuitablef(SizeRefused, "it cannot reserve %d bytes for the queue: %w", maxBytes, err)
	}
	return err
}
