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
        services-stand-alone:
          files: ["**/pkg/**", "!$test"]
          deny:
            - pkg: github.com/bonafide-trust/bonafide/services
              desc: shared code must not depend on a service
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
