package events

import "github.com/bonafide-trust/bonafide/pkg/bus"

// The subjects on which a party's KYC status is announced.
const (
	// KYCIdentityVerified carries eidvv1.IdentityVerified.
	KYCIdentityVerified = "bank.kyc.identity_verified.v1"
	// KYCIdentityFailed carries eidvv1.IdentityFailed.
	KYCIdentityFailed = "bank.kyc.identity_failed.v1"
)

// CheckExpiry is the subject of eidvv1.CheckExpiry. IdentityStream keeps it.
const CheckExpiry = "identity.verification.expiry.v1"

// KYCStream keeps the announcements of a status for 13 months.
var KYCStream = bus.Stream{Name: "BANK_KYC", Subjects: []string{KYCIdentityVerified, KYCIdentityFailed}, MaxAge: 397 * day}
