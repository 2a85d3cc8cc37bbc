version: v2
clean: true
inputs:
  - directory: proto
plugins:
  - local: .tools/bin/protoc-gen-go
    out: pkg/gen
    opt: module=github.com/bonafide-trust/bonafide/pkg/gen
  - local: .tools/bin/protoc-gen-connect-go
    out: pkg/gen
    opt:
      - module=github.com/bonafide-trust/bonafide/pkg/gen
      - simple
