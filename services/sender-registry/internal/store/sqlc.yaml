version: "2"
sql:
  - engine: postgresql
    schema: migrations
    queries: queries
    gen:
      go:
        package: store
        out: .
        sql_package: pgx/v5
        emit_pointers_for_null_types: true
        omit_sqlc_version: true
        omit_unused_structs: true
        initialisms: [id, kyc, url]
        overrides:
          - {db_type: uuid, go_type: github.com/google/uuid.UUID}
          - {db_type: uuid, nullable: true, go_type: {import: github.com/google/uuid, type: UUID, pointer: true}}
          - {db_type: timestamptz, go_type: time.Time}
          - {db_type: timestamptz, nullable: true, go_type: {import: time, type: Time, pointer: true}}
          - {column: sender_ids.type, go_type: github.com/bonafide-trust/bonafide/pkg/senderid.Type}
          - {column: sender_ids.state, go_type: {import: &domain github.com/bonafide-trust/bonafide/services/sender-registry/internal/registration, type: State}}
          - {column: sender_ids.delegates, go_type: {import: *domain, type: Delegate, slice: true}}
          - {column: "*.category", go_type: {import: *domain, type: Category}}
          - {column: sender_ids.restricted_category, go_type: {import: *domain, type: Category}}
          - {column: sender_ids.level, go_type: {import: *domain, type: Level}}
          - {column: "*.required_level", go_type: {import: *domain, type: Level}}
          - {column: verifications.method, go_type: {import: *domain, type: Method}}
          - {column: verifications.state, go_type: {import: *domain, type: Progress}}
