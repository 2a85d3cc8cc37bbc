version: "2"

run:
  timeout: 20m

linters:
  default: standard
  enable:
    - bodyclose
    - containedctx
    - depguard
    - errorlint
    - gosec
    - misspell
    - nilerr
    - noctx
    - nolintlint
    - revive
    - testifylint
    - unconvert
    - usestdlibvars
  settings:
    depguard:
      rules:
        shared-code-knows-no-service:
          files: ["**/pkg/**", "!$test"]
          deny:
            - pkg: github.com/bonafide-trust/bonafide/services
              desc: shared code must not depend on a service
        # A rule cannot say "its own folder", so each service has one. A new service
        # falls under this first rule, and cannot import its own packages, until it has too.
        # A test may run a neighbour, or the sandbox, through its exported Run.
        new-service:
          files:
            - "**/services/**"
            - "!$test"
            - "!**/services/console/**"
            - "!**/services/dlq-replayer/**"
            - "!**/services/eidv-orchestrator/**"
            - "!**/services/gateway/**"
            - "!**/services/identity-resolver/**"
            - "!**/services/regulator-exporter/**"
            - "!**/services/reputation-worker/**"
            - "!**/services/sandbox/**"
            - "!**/services/sender-registry/**"
          deny: &other-services
            - pkg: github.com/bonafide-trust/bonafide/services/
              desc: a service must not import another; ask it over Connect, listen for its events, or share the code in pkg
        console:
          {files: ["**/services/console/**", "!$test"], list-mode: lax, deny: *other-services, allow: [github.com/bonafide-trust/bonafide/services/console]}
        dlq-replayer:
          {files: ["**/services/dlq-replayer/**", "!$test"], list-mode: lax, deny: *other-services, allow: [github.com/bonafide-trust/bonafide/services/dlq-replayer]}
        eidv-orchestrator:
          {files: ["**/services/eidv-orchestrator/**", "!$test"], list-mode: lax, deny: *other-services, allow: [github.com/bonafide-trust/bonafide/services/eidv-orchestrator]}
        gateway:
          {files: ["**/services/gateway/**", "!$test"], list-mode: lax, deny: *other-services, allow: [github.com/bonafide-trust/bonafide/services/gateway]}
        identity-resolver:
          {files: ["**/services/identity-resolver/**", "!$test"], list-mode: lax, deny: *other-services, allow: [github.com/bonafide-trust/bonafide/services/identity-resolver]}
        regulator-exporter:
          {files: ["**/services/regulator-exporter/**", "!$test"], list-mode: lax, deny: *other-services, allow: [github.com/bonafide-trust/bonafide/services/regulator-exporter]}
        reputation-worker:
          {files: ["**/services/reputation-worker/**", "!$test"], list-mode: lax, deny: *other-services, allow: [github.com/bonafide-trust/bonafide/services/reputation-worker]}
        sandbox:
          {files: ["**/services/sandbox/**", "!$test"], list-mode: lax, deny: *other-services, allow: [github.com/bonafide-trust/bonafide/services/sandbox]}
        sender-registry:
          {files: ["**/services/sender-registry/**", "!$test"], list-mode: lax, deny: *other-services, allow: [github.com/bonafide-trust/bonafide/services/sender-registry]}
    errcheck:
      exclude-functions:
        # What is only read has nothing to lose on closing.
        - (io.Closer).Close
        - (io.ReadCloser).Close
        - (net.Conn).Close
        - (*os.File).Close
    gosec:
      # G117 goes by field names, G602 misreads loop bounds, and the rest report any
      # value that flows from a request to any sink.
      excludes: [G117, G602, G702, G703, G704, G705, G706]
    nolintlint:
      require-explanation: true
      require-specific: true
      allow-unused: true
    testifylint:
      disable: [float-compare, require-error]
  exclusions:
    rules:
      - path: (_test\.go$|^internal/testenv/|^e2e/(harness|faults)/)
        linters: [gosec]

formatters:
  enable: [gofmt, goimports]
  settings:
    goimports:
      local-prefixes: [github.com/bonafide-trust/bonafide]

issues:
  max-issues-per-linter: 0
  max-same-issues: 0
