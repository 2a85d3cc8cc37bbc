package web

import (
	"strings"
	"unicode"
	"unicode/utf8"
)

// vocabulary has the API's words that need more than sentence case.
var vocabulary = map[string]string{
	"KYC_REVIEW": "In review", "INFO_REQUESTED": "Information needed", "KYC_APPROVED": "Approved", "KYC_REJECTED": "Rejected",
	"ALPHA": "Alphanumeric", "SHORT": "Short code", "LONG": "Long number",
	"NONE": "Not proved", "OTP": "Phone", "DOMAIN_DNS": "Domain", "DOCUMENT": "Documents",
	"COMMERCIAL_LICENCE": "Commercial licence", "NATIONAL_ID": "National ID", "REGULATOR_LETTER": "Regulator's letter", "NOTARISED_AUTHORITY": "Notarised authority",
	"application/pdf": "PDF", "image/jpeg": "JPEG", "image/png": "PNG", "image/webp": "WebP", "image/tiff": "TIFF",
	"jsonl": "JSON Lines", "csv": "CSV",

	"code_mismatch": "That is not the code that was sent", "max_attempts_exceeded": "Too many failed attempts", "superseded": "Replaced by a newer one",
	"record_not_found": "The record was not found", "resolvers_disagree": "The record has not reached every resolver yet",
	"dns_unavailable": "DNS could not be asked just now",

	"kyc_approved": "Approved", "kyc_rejected": "Rejected", "info_requested": "Information requested",
	"info_provided": "Information provided", "reverified": "Proof repeated", "contact_changed": "Contact details changed",
	"view_granted": "Document link issued", "viewed": "Viewed", "verification_started": "Proof started", "verification_succeeded": "Proof passed",
	"verification_failed": "Proof failed", "verification_expired": "Proof expired", "verification_in_progress": "First approval given",

	"platform.sid.admin": "Admin", "platform.sid.reviewer": "Reviewer", "platform.operator": "Operator",
	"platform.compliance": "Compliance", "platform.regulator": "Regulator", "platform.service": "Service",

	"bvn": "BVN", "nin": "NIN", "tin": "TIN", "eidv": "eIDV", "poison": "Poison event", "unavailable": "Providers unavailable", "not_found": "No record found",
	"HALF_OPEN": "Half-open", "PROVIDER_EXHAUSTED": "No provider answered",
	"HTTP_STATUS": "Refused", "TLS_FAILED": "TLS failed",
}

// words says one of the API's words as people would.
func words(word string) string {
	if known, ok := vocabulary[word]; ok {
		return known
	}
	// A reviewer's own reason shares a field with the API's.
	if strings.ContainsRune(word, ' ') {
		return word
	}
	return capitalised(strings.ToLower(strings.ReplaceAll(word, "_", " ")))
}

func capitalised(text string) string {
	first, width := utf8.DecodeRuneInString(text)
	if width == 0 {
		return ""
	}
	return string(unicode.ToUpper(first)) + text[width:]
}

// toneOf names the colour of a state's badge.
func toneOf(state string) string {
	switch strings.ToLower(state) {
	case "active", "succeeded", "delivered", "healthy", "closed", "replayed":
		return "good"
	case "submitted", "kyc_review", "kyc_approved", "verified", "in_progress", "signed", "queued":
		return "busy"
	case "info_requested", "suspended", "degraded", "half_open", "pending":
		return "warn"
	case "kyc_rejected", "revoked", "failed", "down", "open":
		return "bad"
	}
	return "quiet"
}
