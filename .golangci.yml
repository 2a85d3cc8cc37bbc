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
        services-have-no-test-mode:
          files: ["**/services/**", "!**/services/sandbox/**", "!$test"]
          deny:
            - pkg: github.com/bonafide-trust/bonafide/services/sandbox
              desc: only a service's tests may import the sandbox
        # A rule cannot say "its own folder", so each service has one. A new service
        # falls under this first rule, and cannot import its own packages, until it has too.
        new-service:
          files:
            - "**/services/**"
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
          {files: ["**/services/console/**"], list-mode: lax, deny: *other-services, allow: [github.com/bonafide-trust/bonafide/services/console, &sandbox github.com/bonafide-trust/bonafide/services/sandbox]}
        dlq-replayer:
          {files: ["**/services/dlq-replayer/**"], list-mode: lax, deny: *other-services, allow: [github.com/bonafide-trust/bonafide/services/dlq-replayer, *sandbox]}
        eidv-orchestrator:
          {files: ["**/services/eidv-orchestrator/**"], list-mode: lax, deny: *other-services, allow: [github.com/bonafide-trust/bonafide/services/eidv-orchestrator, *sandbox]}
        gateway:
          {files: ["**/services/gateway/**"], list-mode: lax, deny: *other-services, allow: [github.com/bonafide-trust/bonafide/services/gateway, *sandbox]}
        identity-resolver:
          {files: ["**/services/identity-resolver/**"], list-mode: lax, deny: *other-services, allow: [github.com/bonafide-trust/bonafide/services/identity-resolver, *sandbox]}
        regulator-exporter:
          {files: ["**/services/regulator-exporter/**"], list-mode: lax, deny: *other-services, allow: [github.com/bonafide-trust/bonafide/services/regulator-exporter, *sandbox]}
        reputation-worker:
          {files: ["**/services/reputation-worker/**"], list-mode: lax, deny: *other-services, allow: [github.com/bonafide-trust/bonafide/services/reputation-worker, *sandbox]}
        sandbox:
          {files: ["**/services/sandbox/**"], list-mode: lax, deny: *other-services, allow: [github.com/bonafide-trust/bonafide/services/sandbox]}
        sender-registry:
          {files: ["**/services/sender-registry/**"], list-mode: lax, deny: *other-services, allow: [github.com/bonafide-trust/bonafide/services/sender-registry, *sandbox]}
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
      - path: (_test\.go$|^internal/testenv/)
        linters: [gosec]

formatters:
  enable: [gofmt, goimports]
  settings:
    goimports:
      local-prefixes: [github.com/bonafide-trust/bonafide]

issues:
  max-issues-per-linter: 0
  max-same-issues: 0
