-- +goose Up
CREATE TABLE restricted_patterns (
    id                 uuid PRIMARY KEY,
    pattern            text        NOT NULL,
    description        text        NOT NULL,
    category           text        NOT NULL,
    required_level     text        NOT NULL,
    required_doc_types text[]      NOT NULL,
    requires_signatory boolean     NOT NULL DEFAULT false,
    active             boolean     NOT NULL,
    created_at         timestamptz NOT NULL
);

-- Words are bounded on both sides, so that BURBANK and TAXI pass. A brand that is
-- part of no ordinary word matches anywhere.
INSERT INTO restricted_patterns (id, pattern, description, category, required_level, required_doc_types, active, created_at)
SELECT ('00000000-0000-4000-8000-' || lpad(number::text, 12, '0'))::uuid, pattern, description, category, level, documents::text[], true, now()
FROM (VALUES
    (1, '\b(BANK|BANKING|BANQUE|BANCO|CENTRALBANK)\b', 'Banks', 'BANKING', 'NOTARISED', '{REGULATOR_LETTER,NOTARISED_AUTHORITY}'),
    (2, '\b(VISA|AMEX|MPESA)\b|MASTERCARD|PAYPAL', 'Payment brands', 'BANKING', 'NOTARISED', '{REGULATOR_LETTER,NOTARISED_AUTHORITY}'),
    (3, '\b(GOV|GOVT|GOVERNMENT|MINISTRY|POLICE|INTERPOL|CUSTOMS|TREASURY|EMBASSY|IMMIGRATION)\b', 'Government', 'GOVERNMENT', 'NOTARISED', '{REGULATOR_LETTER,NOTARISED_AUTHORITY}'),
    (4, '\b(FIRS|NIMC|KRA|SARS|IRD|ATO|IRS|HMRC|MYGOV|ECITIZEN)\b', 'Tax and identity authorities', 'GOVERNMENT', 'NOTARISED', '{REGULATOR_LETTER,NOTARISED_AUTHORITY}'),
    (5, '^(000|111|112|911|999|10111)$', 'Emergency numbers', 'GOVERNMENT', 'NOTARISED', '{REGULATOR_LETTER,NOTARISED_AUTHORITY}'),
    (6, '\b(MTN|AIRTEL|TELKOM|OPTUS)\b|SAFARICOM|VODACOM|VODAFONE|ETISALAT|TELSTRA', 'Mobile operators', 'TELECOM', 'NOTARISED', '{REGULATOR_LETTER,NOTARISED_AUTHORITY}'),
    (7, '\b(HOSPITAL|AMBULANCE|MEDICARE)\b', 'Health services', 'HEALTH', 'DOCUMENT', '{REGULATOR_LETTER}'),
    (8, '\b(APPLE|AMAZON|GOOGLE|DHL|FEDEX)\b|WHATSAPP|FACEBOOK|MICROSOFT|NETFLIX', 'Brands that scams imitate', 'COMMERCE', 'NOTARISED', '{NOTARISED_AUTHORITY}')
) AS starting (number, pattern, description, category, level, documents);
