version: v2
modules:
  - path: proto
  # Printed by `make generate` from the protovalidate Go module, so that
  # generation needs no schema registry.
  - path: .tools/proto
    lint:
      ignore: [.tools/proto]
    breaking:
      ignore: [.tools/proto]
lint:
  use: [STANDARD]
breaking:
  use: [FILE]
