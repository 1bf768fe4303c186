# Workers that run the program of a grid file. See docs/programs.md.
#
# export COMPOSE_FILE=docker-compose.yml:docker-compose.program.yml SWEEP_FOLDER=$HOME/study SWEEP_GRID=program.toml
# docker compose up --build --scale worker=4
# docker compose run --rm --user "$(id -u):$(id -g)" sweep submit program.toml

services:
  worker:
    build:
      args:
        BASE_IMAGE: ${PROGRAM_IMAGE:-python:3.13-slim}
    command: [worker, --workers, "${WORKER_THREADS:-1}", --program, "/work/${SWEEP_GRID:-examples/program.toml}"]
    volumes: ["${SWEEP_FOLDER:-.}:/work:ro"]
    # The jobs' own folders go here, and may hold programs.
    tmpfs: ["/tmp:exec,mode=1777"]
    # An init process collects the killed descendants of jobs.
    init: true
