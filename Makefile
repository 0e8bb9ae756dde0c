# The binary is built outside the workspace, so that a test's dependency moves none of the product's.
export CGO_ENABLED = 0
VERSION ?= $(shell git describe --tags --always --dirty 2>/dev/null)
PREFIX ?= $(HOME)/.local
BUILD = GOWORK=off go build -trimpath -ldflags "-X main.stampedVersion=$(VERSION)"
TEST = go test -trimpath -count=1 -timeout 20m
# These start many servers, so the quick tier leaves them to `make test`.
SLOW = ./dashboards ./internal/embedded ./internal/warehouse ./internal/provider/uber/closing

.PHONY: build demo test-quick test test-race test-upgrade test-samples lint test-browser test-alerts test-sftp test-replicas test-cluster test-deploy test-compose soak bench up install dist

build: ## Write bin/tallyhook
	$(BUILD) -o bin/tallyhook ./cmd/tallyhook

demo: build ## Run with simulated providers, check the totals, and keep serving
	bin/tallyhook demo

test-quick: ## The unit and property tests, in about a minute
	GOWORK=off $(TEST) $$(go list ./... | grep -vxF "$$(go list $(SLOW))")

test: test-quick ## Everything that needs only Go: unit, black-box and short fault tests, on real NATS and ClickHouse
	GOWORK=off $(TEST) $(SLOW)
	$(TEST) ./test/blackbox/... ./test/grafana/... ./test/contract/...
	$(TEST) ./test/faults/...

test-race: ## The concurrent packages, and the binary under traffic, with the race detector; needs a C compiler
	CGO_ENABLED=1 $(TEST) -race ./services/... ./internal/app ./internal/apiclient ./internal/broker \
		./internal/provider/uber ./internal/provider/uberpay/... ./internal/provider/ultrapay
	CGO_ENABLED=1 $(TEST) -race ./test/blackbox/pipeline ./test/blackbox/refunds ./test/blackbox/vouchers

test-upgrade: ## Data that each released format wrote, opened by this checkout; needs the git history
	$(TEST) ./test/upgrade/...

test-samples: ## The tests on the providers' own examples, which are in the folder PROVIDER_SAMPLES
	files=$$(grep -rl --include='*_test.go' '^//go:build samples' .); \
	$(TEST) -tags samples -run "^($$(sed -n 's/^func \(Test[A-Za-z0-9_]*\).*/\1/p' $$files | paste -sd '|' -))$$" $$(dirname $$files | sort -u)

lint: bin/tools/golangci-lint
	@unformatted=$$(gofmt -l .); test -z "$$unformatted" || { echo "gofmt -w $$unformatted"; exit 1; }
	go vet -trimpath -tags samples,zookeeper ./... ./test/...
	GOFLAGS="$$(go env GOFLAGS) -trimpath" bin/tools/golangci-lint run ./... ./test/...

test-browser: bin/tools/axe.min.js ## The dashboards in Chromium, which must be on PATH, as must npm
	$(TEST) ./test/browser/...

test-alerts: ## The alert rules; needs promtool on PATH
	$(TEST) ./test/alerts/...

test-sftp: ## The fetch of statements; needs OpenSSH's sshd on PATH
	$(TEST) ./test/sftp/...

test-replicas: ## What can be tested of a ClickHouse cluster without one; needs Java and Debian's libzookeeper-java
	$(TEST) -tags zookeeper -run OnZooKeeper ./internal/warehouse ./test/blackbox/operate

test-cluster: ## The demo on an empty ClickHouse cluster of yours; docs/clickhouse-cluster.md has the settings
	$(TEST) -v ./test/cluster/...

test-deploy: bin/tools/helm ## The Compose file, the Helm chart and the ways to install
	$(TEST) ./test/deploy/...

test-compose: ## The Compose file on a real Docker engine
	$(TEST) -timeout 40m -v ./test/compose/...

soak: ## 100,000 events under at least 50 faults
	$(TEST) -timeout 90m -v ./test/faults -run TestFaults -soak

bench: ## Speed and memory against a verify-only server; wants an idle machine
	go test -trimpath -timeout 90m -run '^$$' -bench . -benchtime 1x -p 1 ./test/bench ./test/blackbox/reconcile

up: ## Start the Compose deployment
	VERSION="$(VERSION)" docker compose -f deploy/compose.yaml up --build

install: build ## Copy the binary to $(PREFIX)/bin
	mkdir -p "$(DESTDIR)$(PREFIX)/bin"
	install -m 755 bin/tallyhook "$(DESTDIR)$(PREFIX)/bin/tallyhook"

dist: ## Write archives and checksums to dist/
	VERSION="$(VERSION)" scripts/dist

bin/tools/golangci-lint: tools/go.mod
	GOWORK=off go -C tools build -o ../$@ github.com/golangci/golangci-lint/v2/cmd/golangci-lint

bin/tools/axe.min.js:
	mkdir -p bin/tools
	cd bin/tools && archive=$$(npm pack --silent axe-core@4.14.1) && tar -xzf $$archive --strip-components=1 package/axe.min.js && rm $$archive

bin/tools/helm: tools/go.mod
	GOWORK=off go -C tools build -o ../$@ helm.sh/helm/v4/cmd/helm
