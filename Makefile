# The released commits, oldest first. Their API, files and messages must keep working.
RELEASES := 90a3743707a58980efde04ee397c26baf18bf3c6 868133b8e2d311df99e480dfde03b92eb956a4a3
APIDIFF_VERSION := v0.0.0-20261211212107-2c960c75c82f
GOLANGCI_LINT_VERSION := v2.15.0
OLDEST_NATS_VERSION := v2.9.10
# The 2.10 line reports an account's storage in a way of its own.
MIDDLE_NATS_VERSION := v2.10.29
# A Python with NumPy and SciPy, for the baseline in `make bench`.
PYTHON ?= python3
PLATFORMS ?= linux/amd64 linux/arm64 darwin/amd64 darwin/arm64 windows/amd64 windows/arm64
# Where `make dist` writes, and the version that it stamps if not this commit's own.
DIST := dist
VERSION :=
PACKAGES ?= ./...
# More flags for `make bench` and `make bench-release`; `go run ./tools/bench -help` lists them.
BENCH ?=
# More flags for `make test-chaos`, which runs `-seed 1 -schedules 100` without them.
CHAOS ?=
# More flags for `make test-release`, which runs `-seed 1 -trials 50` without them.
COMPAT ?=

# The packages whose goroutines share memory.
CONCURRENT := ./cmd/... ./coordinator/... ./worker/... ./internal/cluster/... ./internal/dataset/... \
	./internal/formula/... ./internal/pde/... ./internal/report/... ./solver/internal/...
# Tests that the race run leaves out. The first two count allocations, which the race detector changes.
# The others check accuracy or size over many solves, and are the slowest tests of the report.
NO_RACE := EstimateBoundsAllThatIsAllocated|ExpansionIsLazy|CheckFailsEveryDefect|EstimatesBoundTheTrueError|CoarseGridsAreNotBlamed|APageOfNoisyFields
BUILD_TAGS := chaos,compose,dist,release,slurm

RELEASE_DIRS := $(RELEASES:%=bin/release-%)
LATEST_RELEASE_DIR := $(lastword $(RELEASE_DIRS))
APIDIFF := $(CURDIR)/bin/apidiff-$(APIDIFF_VERSION)/apidiff
GOLANGCI_LINT := $(CURDIR)/bin/golangci-lint-$(GOLANGCI_LINT_VERSION)/golangci-lint
OLDEST_NATS := $(CURDIR)/bin/nats-server-$(OLDEST_NATS_VERSION)/nats-server
MIDDLE_NATS := $(CURDIR)/bin/nats-server-$(MIDDLE_NATS_VERSION)/nats-server
# These tools run for less time than optimising them takes.
QUICK_BUILD := -ldflags=-s -gcflags='all=-l -dwarf=false' -gcflags=std=

export CGO_ENABLED := 0
# With cmd/sweep/default.pgo Go compiles every package a second time, so only binaries for use get it.
export GOFLAGS := $(shell go env GOFLAGS) -pgo=off

.PHONY: build install pgo test test-release test-race test-python test-dockerignore test-oldest-server test-compose
.PHONY: test-chaos test-dist test-slurm dist lint cross bench bench-release tools clean

build:
	go build -pgo=auto -o bin/ ./cmd/sweep

install:
	go install -pgo=auto ./cmd/sweep

# A stale profile costs only speed. Renew it after a change to the hot paths.
pgo:
	mkdir -p bin
	go test -run '^$$' -bench UsualWork -benchtime 2x -cpuprofile bin/default.pgo -o bin/sweep.test ./cmd/sweep
	mv bin/default.pgo cmd/sweep/

# The packer's own version, with the commit that Go records, is the default stamp.
dist:
	go build -buildvcs=$(if $(VERSION),false,auto) -o bin/pack ./tools/dist
	bin/pack -out '$(DIST)' -version '$(VERSION)' $(PLATFORMS)

# DuckDB is a C++ library, so its test has a module of its own and needs a C compiler.
test:
	go test -count=1 ./...
	@if command -v "$$(go env CC)" >/dev/null && command -v "$$(go env CXX)" >/dev/null; then \
		cd test/duckdb && CGO_ENABLED=1 go test -count=1 ./...; \
	else \
		echo "NOT RUN: the DuckDB test needs C and C++ compilers"; test -z "$$CI"; \
	fi

test-release: build $(RELEASE_DIRS:%=%/bin/sweep) $(APIDIFF)
	go test -count=1 -tags release ./test/compat $(RELEASE_DIRS:%=-release $(CURDIR)/%) -apidiff $(APIDIFF) $(COMPAT)

# The race detector needs a C compiler. The tests of package solver would take minutes under it,
# so only those that solve on several threads are run. They have "Threads" in their names.
test-race:
	CGO_ENABLED=1 go test -count=1 -race -skip '$(NO_RACE)' $(CONCURRENT)
	CGO_ENABLED=1 go test -count=1 -race -run Threads ./solver

test-python:
	test/python/run

test-dockerignore:
	cd test/dockerignore && go test -count=1 ./...

test-oldest-server: $(OLDEST_NATS) $(MIDDLE_NATS)
	SWEEP_TEST_NATS_SERVER=$(OLDEST_NATS) go test -count=1 ./test/e2e -run 'Fault|Detach|Cancel|Profile|Unsuitable|StopSaves|JobGoesOn' -skip '/sweep_server'
	SWEEP_TEST_NATS_SERVER=$(MIDDLE_NATS) go test -count=1 ./test/e2e -run 'FaultRoom|FaultCheckpoints'

test-compose:
	go test -count=1 -v -tags compose ./test/compose

test-chaos:
	go test -count=1 -v -timeout 0 -tags chaos ./test/chaos $(CHAOS)

test-dist: build
	$(MAKE) dist DIST=bin/test-dist VERSION=9.8.7-test PLATFORMS=linux/$$(go env GOHOSTARCH)
	go test -count=1 -tags dist ./test/dist

test-slurm: build
	go test -count=1 -v -tags slurm -exec "$(CURDIR)/test/slurm/isolate" ./test/slurm

lint: $(GOLANGCI_LINT)
	@unformatted=$$(gofmt -l .); test -z "$$unformatted" || { echo "gofmt would change: $$unformatted"; exit 1; }
	go vet -tags $(BUILD_TAGS) ./...
	$(GOLANGCI_LINT) run --build-tags $(BUILD_TAGS) ./...
	cd test/dockerignore && go vet ./... && $(GOLANGCI_LINT) run ./...
	cd test/duckdb && CGO_ENABLED=1 go vet ./... && CGO_ENABLED=1 $(GOLANGCI_LINT) run ./...

cross:
	for platform in $(PLATFORMS); do GOOS=$${platform%/*} GOARCH=$${platform#*/} go build $(PACKAGES) || exit 1; done

bench: build
	go run ./tools/bench -python '$(PYTHON)' $(BENCH)

# The release is built again with its own profile, so that the comparison is fair.
bench-release: build $(LATEST_RELEASE_DIR)/bin/sweep
	cd $(LATEST_RELEASE_DIR) && go build -buildvcs=false -pgo=auto -o bin/ ./cmd/sweep
	go run ./tools/bench -python '$(PYTHON)' -release $(CURDIR)/$(LATEST_RELEASE_DIR) $(BENCH)

tools: $(GOLANGCI_LINT) $(OLDEST_NATS) $(MIDDLE_NATS) $(APIDIFF)

clean:
	rm -rf bin dist

$(GOLANGCI_LINT):
	GOBIN=$(@D) go install $(QUICK_BUILD) github.com/golangci/golangci-lint/v2/cmd/golangci-lint@$(GOLANGCI_LINT_VERSION)

$(CURDIR)/bin/nats-server-%/nats-server:
	GOBIN=$(@D) go install $(QUICK_BUILD) github.com/nats-io/nats-server/v2@$*

$(APIDIFF):
	GOBIN=$(@D) go install $(QUICK_BUILD) golang.org/x/exp/cmd/apidiff@$(APIDIFF_VERSION)

# Without -buildvcs=false the release would take this checkout's commit for its own.
bin/release-%/bin/sweep:
	@git cat-file -e '$*^{commit}' 2>/dev/null || { \
		echo "The released commit $* is not in this copy's history."; \
		echo "Use a git clone, and run 'git fetch --unshallow' if it is a shallow one."; exit 1; } >&2
	rm -rf bin/release-$* && mkdir -p bin/release-$*
	git archive $* | tar -x -C bin/release-$*
	cd bin/release-$* && go build -buildvcs=false -o bin/ ./cmd/sweep
