SHELL := /usr/bin/env bash
.SHELLFLAGS := -euo pipefail -c
.DEFAULT_GOAL := help

# Without the checkout's path in them, compiled packages serve every checkout and the release.
export GOFLAGS := $(shell go env GOFLAGS) -trimpath

PACKAGES := ./... ./e2e/...
TOOLS := $(CURDIR)/.tools/bin

# Each tool's file name ends in its version, so a new version is built anew.
BUF := $(TOOLS)/buf@v1.75.0
SQLC := $(TOOLS)/sqlc@v1.31.1
GOLANGCI_LINT := $(TOOLS)/golangci-lint@v2.15.0
$(BUF): PACKAGE := github.com/bufbuild/buf/cmd/buf
$(SQLC): PACKAGE := github.com/sqlc-dev/sqlc/cmd/sqlc
$(GOLANGCI_LINT): PACKAGE := github.com/golangci/golangci-lint/v2/cmd/golangci-lint

# Without cgo, sqlc takes its Postgres parser ready-made, and need not compile it from C.
$(SQLC): export CGO_ENABLED := 0

$(BUF) $(SQLC) $(GOLANGCI_LINT):
	GOBIN=$(TOOLS) GOWORK=off GOGC=400 go install -ldflags=-w $(PACKAGE)@$(lastword $(subst @, ,$@))
	mv $(TOOLS)/$(notdir $(PACKAGE)) $@

.tools/proto: go.mod
	go run ./internal/cmd/protodeps $@
	touch $@

.PHONY: help build run test test-deps test-faults test-dist test-upgrade fuzz dist lint generate check-generated bench tools linters

help: ## List the targets
	@awk -F ':.*## ' '/^[a-z-]+:.*## / { printf "  make %-16s %s\n", $$1, $$2 }' $(MAKEFILE_LIST)

build: ## Build ./bonafide
	go build ./cmd/bonafide

run: build ## Build and run everything on this machine; ARGS go to `bonafide up`
	./bonafide up $(ARGS)

test: test-deps $(BUF) ## Run all tests against real Postgres, NATS and Redis
	go test -race -vet=off -timeout 20m $(PACKAGES)

test-faults: test-deps ## Break a cluster of containers in every way; ARGS='-faults short' is CI's run
	go test ./e2e/faults -vet=off -v -count=1 -timeout 60m -faults full $(ARGS)

fuzz: ## Run each fuzz target under the fuzzer; ARGS are a time and a pattern
	deploy/scripts/fuzz $(ARGS)

dist: ## Build release archives and checksums in dist/; PLATFORMS and VERSION are optional
	deploy/scripts/dist $(PLATFORMS)

test-dist: test-deps ## Run the binary from an archive, and after `go install`
	go test ./e2e/dist -vet=off -dist

test-upgrade: test-deps ## Open a data folder of each released commit with this source; ARGS go to `go test`
	go test ./e2e/upgrade -vet=off -count=1 -timeout 20m -upgrade $(ARGS)

test-deps: ## Install the servers and tools that the tests need
	@deploy/scripts/test-deps

lint: $(BUF) $(GOLANGCI_LINT) .tools/proto ## Vet and lint the Go code, and check the protobuf for style and breaks
	go vet $(PACKAGES)
	GOWORK=off go build ./...
	CGO_ENABLED=0 go build ./services/regulator-exporter/internal/signer
	$(GOLANGCI_LINT) run $(PACKAGES)
	e2e/imports/check $(GOLANGCI_LINT)
	$(BUF) lint proto
	$(BUF) format --diff --exit-code proto
	$(BUF) breaking proto --against proto/baseline.binpb

generate: $(BUF) $(SQLC) .tools/proto ## Regenerate protobuf and SQL code, and the page of settings
	GOBIN=$(TOOLS) go install google.golang.org/protobuf/cmd/protoc-gen-go connectrpc.com/connect/cmd/protoc-gen-connect-go
	$(BUF) generate
	for config in services/*/internal/store/sqlc.yaml; do $(SQLC) generate --file $$config; done
	$(BUF) breaking proto --against proto/baseline.binpb
	$(BUF) build proto --exclude-source-info --output proto/baseline.binpb
	go run ./internal/cmd/settingsdoc > docs/configuration.md

check-generated: ## Fail if `make generate` would change anything
	@before=$$(git ls-files -coz --exclude-standard | xargs -0 cksum 2>&1 || true); \
	$(MAKE) --no-print-directory generate; \
	diff <(echo "$$before") <(git ls-files -coz --exclude-standard | xargs -0 cksum 2>&1) || { echo "Generated files were out of date; commit what make generate changed."; exit 1; }

bench: test-deps build ## Measure against the targets in docs/performance.md; ARGS go to e2e/bench
	go run ./e2e/bench $(ARGS)
	go test ./services/reputation-worker -run '^$$' -bench . -benchtime 1x -timeout 60m -signals 100000 -senders 100000
	go test ./services/reputation-worker -run '^$$' -bench Recompute -benchtime 1x -senders 1000000
	go test ./services/identity-resolver/internal/chain -run '^$$' -bench Hedging -benchtime 4000x
	go test ./services/sender-registry/internal/watermark -run '^$$' -bench Stamp -benchtime 5x

tools: $(BUF) linters ## Build the pinned generators and linters into .tools

# What `make test` does without.
linters: $(SQLC) $(GOLANGCI_LINT)
