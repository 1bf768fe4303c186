package broker

import (
	"context"
	"fmt"

	"github.com/nats-io/nats.go/jetstream"
)

// These bound the size that a queue gets unasked. An account reserves all of it.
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
	// The server's own limit, and on old servers what is reserved, show only in a refusal.
	for stream.MaxBytes = chooseSize(account, stream.Replicas); ; stream.MaxBytes /= 4 {
		err := b.call(ctx, create)
		if tooLarge := ClassOf(err) == Full || hasCode(err, codeMaxBytesTooLarge, codeNoPeers); !tooLarge || stream.MaxBytes/4 < minChosenBytes {
			return err
		}
	}
}

// chooseSize takes half of what the account has free, and leaves the rest to other sweeps.
func chooseSize(account *jetstream.AccountInfo, replicas int) int64 {
	tier, tiered := account.Tiers[fmt.Sprint("R", replicas)]
	if !tiered {
		tier = account.Tier
	}
	size := int64(maxChosenBytes)
	if limit := tier.Limits.MaxStore; limit > 0 {
		free := limit - int64(max(tier.ReservedStore, tier.Store))
		size = min(size, max(free/2/int64(replicas), minChosenBytes))
	}
	if limit := tier.Limits.StoreMaxStreamBytes; limit > 0 {
		size = min(size, limit)
	}
	return size
}

// resizeStream gives a queue that exists the size that its user now asks for.
func (b *Broker) resizeStream(ctx context.Context, id QueueID, maxBytes int64) error {
	info, err := b.streamInfo(ctx, id, "")
	if err != nil || info.Config.MaxBytes == maxBytes {
		return err
	}
	// The server would drop messages to fit a size below what the queue holds.
	info.Config.MaxBytes = maxBytes
	if int64(info.State.Bytes) > maxBytes {
		return nil
	}
	return sizeError(b.call(ctx, func(ctx context.Context) error {
		_, err := b.js.UpdateStream(ctx, info.Config)
		return err
	}), maxBytes)
}

// sizeError blames the size that a user asked for when the broker cannot reserve it.
func sizeError(err error, maxBytes int64) error {
	if maxBytes > 0 && ClassOf(err) == Full {
		return unsuitablef(SizeRefused, "it cannot reserve %d bytes for the queue: %w", maxBytes, err)
	}
	return err
}
