// Package broker holds all of sweep's use of NATS and JetStream, for coordinators and workers alike.
//
// # Streams and subjects
//
// NATS routes messages by subject, and forgets them. JetStream adds streams, which store the messages sent to
// a set of subjects. Each submission of a sweep has one stream, called its queue here and named
// sweep_vFORMAT_SWEEP_SUBMISSION. Deleting it removes all that the sweep left on the broker. Its subjects start
// with sweep.queue.SWEEP.SUBMISSION and end in:
//
//	jobs.N             a batch of N jobs
//	results.N          the results of N jobs, or a piece of them
//	observations       a piece of the study's measured data
//	checkpoint.JOB.…   the saved state of a long job
//	note               the coordinator's latest Summary
//
// The subjects sweep.workers.* and sweep.coordinator.SWEEP.* are plain NATS and store nothing. They serve to
// find and wake workers, to ask for progress, and to cancel. Released binaries rely on all these names.
//
// # Consumers and delivery
//
// A consumer is a cursor on a stream that the server keeps. It gives each message to one client, and the
// message leaves the stream when that client acknowledges it. A queue has two. Workers share the consumer
// "jobs" ([Queue.Take]), and the coordinator reads "results" ([Inbox]). Other subjects are read in place.
//
// Delivery is at least once. A worker acknowledges a batch only after the broker has stored its results, and
// sends heartbeats until then. If they stop for the ack time (QueueConfig.AckWait), the batch goes to another
// worker. So after an outage longer than that, a job may be solved twice. The coordinator drops such repeats,
// and acknowledges results only when they are on its disk.
//
// # Slow links and failures
//
// Heartbeats share one connection with large data. So large data travel in pieces (pieces.go), and only as many
// at once as the link carries in a fraction of a second (window.go). Every error has a [Class], which tells the
// caller whether to wait, to make room, to replace the queue or to give up. leaf.go covers a JetStream that is
// reached through another server.
package broker
