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
        overrides:
          - {db_type: uuid, go_type: github.com/google/uuid.UUID}
          - {db_type: timestamptz, go_type: time.Time}
          - {db_type: timestamptz, nullable: true, go_type: {import: time, type: Time, pointer: true}}
          - {column: exports.format, go_type: github.com/bonafide-trust/bonafide/services/regulator-exporter/internal/exportfile.Format}
          - {column: deliveries.phase, go_type: github.com/bonafide-trust/bonafide/services/regulator-exporter/internal/dropbox.Phase}
