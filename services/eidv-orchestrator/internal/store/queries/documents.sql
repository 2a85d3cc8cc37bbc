-- name: DocumentInsert :exec
-- DocumentsSetDeletion gives it its date.
INSERT INTO identity_documents (check_id, document_type, verification_method, sealed_details, image_id, back_image_id, retention_delete_at)
VALUES ($1, $2, $3, $4, $5, $6, 'infinity');

-- name: DocumentGet :one
SELECT * FROM identity_documents WHERE check_id = $1;

-- name: DocumentsDetails :many
SELECT check_id, sealed_details FROM identity_documents WHERE check_id = ANY(@check_ids::uuid[]);

-- name: DocumentsSetDeletion :exec
-- Dates the details and images of a range of parties. Nothing goes while a replay may need
-- it, no image outlasts its details, and an image that two checks share has the later date.
WITH counted AS (
    SELECT document.check_id, document.image_id, document.back_image_id, held.delete_at AS held_until,
        checks.verified_at AT TIME ZONE 'UTC' AS checked,
        greatest(checks.verified_at, coalesce(party.ended_at, 'infinity')) AT TIME ZONE 'UTC' AS ended
    FROM customer_relationships AS party
    JOIN kyc_checks AS checks ON checks.tenant_id = party.tenant_id AND checks.party_id = party.party_id
    JOIN identity_documents AS document ON document.check_id = checks.id
    LEFT JOIN held_selfies AS held ON held.check_id = checks.id
    WHERE (party.tenant_id, party.party_id) >= (@first_tenant::uuid, @first_party::uuid)
      AND (party.tenant_id, party.party_id) <= (@last_tenant::uuid, @last_party::uuid)
), dated AS (
    SELECT check_id, image_id, back_image_id,
        greatest(held_until, (CASE WHEN @details_from_end::boolean THEN ended ELSE checked END
            + make_interval(0, @details_months::int, 0, @details_days::int)) AT TIME ZONE 'UTC') AS details_at,
        greatest(held_until, (CASE WHEN @images_from_end::boolean THEN ended ELSE checked END
            + make_interval(0, @images_months::int, 0, @images_days::int)) AT TIME ZONE 'UTC') AS images_at
    FROM counted
), details AS (
    UPDATE identity_documents SET retention_delete_at = dated.details_at
    FROM dated WHERE identity_documents.check_id = dated.check_id AND retention_delete_at <> dated.details_at
), images AS (
    SELECT side.id, max(least(images_at, details_at)) AS delete_at
    FROM dated, unnest(ARRAY[image_id, back_image_id]) AS side (id) GROUP BY side.id
)
UPDATE document_images SET delete_at = images.delete_at
FROM images WHERE document_images.id = images.id AND document_images.delete_at <> images.delete_at;

-- name: DocumentsDeleteDue :exec
DELETE FROM identity_documents WHERE retention_delete_at <= @now::timestamptz;

-- name: ImageInsert :exec
INSERT INTO document_images (id, delete_at) VALUES (@id, @delete_at::timestamptz);

-- name: ImageDeletion :one
SELECT delete_at FROM document_images WHERE id = $1;

-- name: ImagesDue :many
SELECT id FROM document_images WHERE delete_at <= @now::timestamptz ORDER BY delete_at LIMIT 1000;

-- name: ImageDelete :exec
DELETE FROM document_images WHERE id = $1;
