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
        initialisms: [id, kyc, cdd]
        overrides:
          - {db_type: uuid, go_type: github.com/google/uuid.UUID}
          - {db_type: uuid, nullable: true, go_type: {import: github.com/google/uuid, type: UUID, pointer: true}}
          - {db_type: timestamptz, go_type: time.Time}
          - {db_type: timestamptz, nullable: true, go_type: {import: time, type: Time, pointer: true}}
          - {column: identity_documents.retention_delete_at, go_type: github.com/jackc/pgx/v5/pgtype.Timestamptz}
          - {column: document_images.delete_at, go_type: github.com/jackc/pgx/v5/pgtype.Timestamptz}
          - {column: "*.jurisdiction", go_type: {import: &domain github.com/bonafide-trust/bonafide/services/eidv-orchestrator/internal/kyc, type: Jurisdiction}}
          - {column: customer_relationships.kyc_status, go_type: {import: *domain, type: Status}}
          - {column: kyc_checks.status, go_type: {import: *domain, type: Status}}
          - {column: kyc_checks.cdd_tier, go_type: {import: *domain, type: Tier}}
          - {column: kyc_checks.failure_reason, go_type: {import: *domain, type: FailureReason}}
          - {column: kyc_checks.pending_reason, go_type: {import: *domain, type: PendingReason}}
          - {column: kyc_checks.review_reason, go_type: {import: *domain, type: ReviewReason}}
          - {column: kyc_checks.providers, go_type: {import: *domain, type: ProviderCall, slice: true}}
          - {column: identity_documents.document_type, go_type: {import: *domain, type: DocumentType}}
