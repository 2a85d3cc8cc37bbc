-- +goose Up
ALTER TABLE restricted_patterns ADD COLUMN exceptions text[] NOT NULL DEFAULT '{}';

-- Sender IDs run their words together, so a word matches anywhere, and its harmless uses
-- are exceptions. A short word that is common within others matches only at an end. An
-- abbreviation of three letters matches only beside a country or a word such as REFUND.
--
-- A starting pattern is replaced only if it is still exactly as it was installed.
UPDATE restricted_patterns SET pattern = starting.new_pattern, exceptions = starting.exceptions::text[]
FROM (VALUES
    (1, '\b(BANK|BANKING|BANQUE|BANCO|CENTRALBANK)\b', 'Banks', 'BANKING', 'NOTARISED', '{REGULATOR_LETTER,NOTARISED_AUTHORITY}',
        '(OUR)?BANK(SYS)?|BNK|BANQUE|\bBANCO|BANCO\b',
        '{BANKSIA,BANKSTOWN,BANKSY,BANQUET,BLOODBANK,BURBANK,EMBANKMENT,FAIRBANKS,FOODBANK,POWERBANK,RIVERBANK,SEEDBANK,URBANCO,URBANKID}'),
    (2, '\b(VISA|AMEX|MPESA)\b|MASTERCARD|PAYPAL', 'Payment brands', 'BANKING', 'NOTARISED', '{REGULATOR_LETTER,NOTARISED_AUTHORITY}',
        'VISA|\bAMEX|AMEX\b|MPESA|MASTERCARD|PAYPAL',
        '{ADVISA,ARAMEX,TELEVISA,VISAGE,VISAKHA}'),
    (3, '\b(GOV|GOVT|GOVERNMENT|MINISTRY|POLICE|INTERPOL|CUSTOMS|TREASURY|EMBASSY|IMMIGRATION)\b', 'Government', 'GOVERNMENT', 'NOTARISED',
        '{REGULATOR_LETTER,NOTARISED_AUTHORITY}',
        'GOV(INDIA)?|MINISTRY|POLICE|INTERPOL|CUSTOMS|TREASURY|EMBASSY|IMMIGRATION',
        '{CUSTOMSHOP,CUSTOMSIGN,GOVARDHAN,GOVEGAN,GOVIND}'),
    (4, '\b(FIRS|NIMC|KRA|SARS|IRD|ATO|IRS|HMRC|MYGOV|ECITIZEN)\b', 'Tax and identity authorities', 'GOVERNMENT', 'NOTARISED',
        '{REGULATOR_LETTER,NOTARISED_AUTHORITY}',
        '\b(MY)?(FIRS|KRA|SARS|IRD|ATO|IRS)(AU|KE|NG|NZ|SA|US|ZA|ALERTS?|ALT|INFO|OTP|PAY|PIN|REFUND|SMS)?\b|\b(MY)?(NIMC|HMRC)|MYGOV|ECITIZEN|TAX(ID|IND|INF|INV|ITR)?',
        '{PENTAX,SYNTAX,TAXI,TAXIDRIVE}'),
    (6, '\b(MTN|AIRTEL|TELKOM|OPTUS)\b|SAFARICOM|VODACOM|VODAFONE|ETISALAT|TELSTRA', 'Mobile operators', 'TELECOM', 'NOTARISED',
        '{REGULATOR_LETTER,NOTARISED_AUTHORITY}',
        '\bMTN|MTN\b|AIRTEL|TELKOM|OPTUS|SAFARICOM|VODACOM|VODAFONE|ETISALAT|TELSTRA',
        '{ADOPTUS,MTNBIKE,MTNVIEW}'),
    (7, '\b(HOSPITAL|AMBULANCE|MEDICARE)\b', 'Health services', 'HEALTH', 'DOCUMENT', '{REGULATOR_LETTER}',
        'HOSPITAL|AMBULANCE|MEDICARE',
        '{HOSPITALITY}'),
    (8, '\b(APPLE|AMAZON|GOOGLE|DHL|FEDEX)\b|WHATSAPP|FACEBOOK|MICROSOFT|NETFLIX', 'Brands that scams imitate', 'COMMERCE', 'NOTARISED',
        '{NOTARISED_AUTHORITY}',
        'APPLE|AMAZON|GOOGLE|\b(MY)?DHL(AU|KE|NG|NZ|SA|US|ZA|ALERTS?|EXP(RESS)?|INFO|OTP|PARCEL|PAY|SMS|TRACK)?\b|FEDEX|WHATSAPP|FACEBOOK|MICROSOFT|NETFLIX',
        '{AMAZONIA,APPLEBEE,APPLETON,APPLETREE,GRAPPLE,HAPPIE,PINEAPPLE,SNAPPLE}')
) AS starting (number, old_pattern, description, category, level, documents, new_pattern, exceptions)
WHERE id = ('00000000-0000-4000-8000-' || lpad(starting.number::text, 12, '0'))::uuid
  AND active AND NOT requires_signatory AND pattern = starting.old_pattern
  AND restricted_patterns.description = starting.description AND restricted_patterns.category = starting.category
  AND required_level = starting.level AND required_doc_types = starting.documents::text[];
