# docker compose up --build --scale worker=4
# docker compose run --rm --user "$(id -u):$(id -g)" sweep submit examples/table2.toml

x-sweep: &sweep
  build:
    context: .
    args:
      GO_IMAGE: ${GO_IMAGE:-golang:1.26}
  environment:
    NATS_URL: nats://broker:4222
    NATS_TOKEN: ${NATS_TOKEN:-}
  read_only: true
  cap_drop: [ALL]
  # A worker may need 25 s to save its jobs. The default is 10 s.
  stop_grace_period: 30s

services:
  # No port is published, so only this project's network reaches the broker.
  # Set NATS_TOKEN to require a token there too.
  broker:
    <<: *sweep
    command: [server, --listen, "0.0.0.0:4222", --store, /data, --insecure]
    volumes: ["queues:/data"]
    restart: unless-stopped

  worker:
    <<: *sweep
    command: [worker, --workers, "${WORKER_THREADS:-1}"]
    # Compose then stops the workers first, while the broker can still take their checkpoints.
    depends_on: [broker]
    restart: unless-stopped

  # Any sweep command, in the checkout. The profile keeps `up` from starting it.
  sweep:
    <<: *sweep
    profiles: [client]
    command: [status]
    working_dir: /work
    volumes: ["${SWEEP_FOLDER:-.}:/work"]

volumes:
  queues:
