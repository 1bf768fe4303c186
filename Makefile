GOLANGCI_LINT_VERSION := v2.15.0
OLDEST_NATS_VERSION := v2.9.10
# A Python with NumPy and SciPy, for the baseline in `make bench`.
PYTHON ?= python3
PLATFORMS ?= darwin/arm64 linux/arm64 windows/amd64
PACKAGES ?= ./...

GOLANGCI_LINT := $(CURDIR)/bin/golangci-lint-$(GOLANGCI_LINT_VERSION)/golangci-lint
OLDEST_NATS := $(CURDIR)/bin/nats-server-$(OLDEST_NATS_VERSION)/nats-server
# These tools run for less time than optimising them takes.
QUICK_BUILD := -ldflags=-s -gcflags='all=-l -dwarf=false' -gcflags=std=

export CGO_ENABLED := 0

.PHONY: build install test test-oldest-server test-compose lint cross bench tools clean

build:
	go build -o bin/ ./cmd/sweep

install:
	go install ./cmd/sweep

# DuckDB is a C++ library, so its test has a module of its own and needs a C compiler.
test:
	go test -count=1 ./...
	@if command -v "$$(go env CC)" >/dev/null && command -v "$$(go env CXX)" >/dev/null; then \
		cd test/duckdb && CGO_ENABLED=1 go test -count=1 ./...; \
	else \
		echo "NOT RUN: the DuckDB test needs C and C++ compilers"; test -z "$$CI"; \
	fi

test-oldest-server: $(OLDEST_NATS)
	SWEEP_TEST_NATS_SERVER=$(OLDEST_NATS) go test -count=1 ./test/e2e -run 'Fault|Detach|Cancel|Profile|Unsuitable' -skip '/sweep_server'

test-compose:
	go test -count=1 -v -tags compose ./test/compose

lint: $(GOLANGCI_LINT)
	@unformatted=$$(gofmt -l .); test -z "$$unformatted" || { echo "gofmt would change: $$unformatted"; exit 1; }
	go vet -tags compose ./...
	$(GOLANGCI_LINT) run --build-tags compose ./...
	cd test/duckdb && CGO_ENABLED=1 go vet ./... && CGO_ENABLED=1 $(GOLANGCI_LINT) run ./...

cross:
	for platform in $(PLATFORMS); do GOOS=$${platform%/*} GOARCH=$${platform#*/} go build $(PACKAGES) || exit 1; done

bench: build
	go run ./bench -sweep bin/sweep -python $(PYTHON)

tools: $(GOLANGCI_LINT) $(OLDEST_NATS)

clean:
	rm -rf bin

$(GOLANGCI_LINT):
	GOBIN=$(@D) go install $(QUICK_BUILD) github.com/golangci/golangci-lint/v2/cmd/golangci-lint@$(GOLANGCI_LINT_VERSION)

$(OLDEST_NATS):
	GOBIN=$(@D) go install $(QUICK_BUILD) github.com/nats-io/nats-server/v2@$(OLDEST_NATS_VERSION)
