package registers

import (
	"cmp"
	"time"

	"github.com/bonafide-trust/bonafide/services/sandbox/internal/switchboard"
)

// smileTypes maps each of the vendor's types, by country, to our name for it.
var smileTypes = map[string]map[string]string{
	"NG": {"BVN": "BVN", "NIN_V2": "NIN", "NIN_SLIP": "NIN", "VOTER_ID": "VOTER_ID", "BANK_ACCOUNT": "ACCOUNT"},
	"KE": {"NATIONAL_ID": "NIN", "NATIONAL_ID_NO_PHOTO": "NIN", "TAX_INFORMATION": "TIN", "PASSPORT": "PASSPORT"},
	"GH": {"GHANA_CARD_NO_PHOTO": "NIN", "PASSPORT": "PASSPORT", "VOTER_ID": "VOTER_ID", "NEW_VOTER_ID": "VOTER_ID"},
	"ZA": {"NATIONAL_ID": "NIN", "NATIONAL_ID_NO_PHOTO": "NIN", "PHONE_NUMBER": "PHONE"},
}

const smileAbsent = "Not Available"

// smileRecord is the part of a reply that is about the person.
type smileRecord struct {
	FullName, DOB, Gender           string
	FirstName, LastName, OtherNames string `json:",omitempty"`
	IsAlive, DateOfDeath            string `json:",omitempty"`
	FullData                        map[string]string
}

func smileNobody() smileRecord {
	return smileRecord{FullName: smileAbsent, DOB: smileAbsent, Gender: smileAbsent, FullData: map[string]string{}}
}

func smileRecordOf(p person, request smileRequest, mode switchboard.Mode) smileRecord {
	record := smileNobody()
	record.FullName, record.DOB = p.fullName(), p.born(time.DateOnly, "NaN-NaN-NaN")
	if mode == older {
		record.FullData = map[string]string{"firstname": p.FirstName, "middlename": p.MiddleName, "surname": p.LastName}
	} else {
		record.FirstName, record.LastName = cmp.Or(p.FirstName, smileAbsent), cmp.Or(p.LastName, smileAbsent)
		record.OtherNames = cmp.Or(p.MiddleName, smileAbsent)
		record.IsAlive, record.DateOfDeath = smileAbsent, smileAbsent
	}
	// Only the authority's own record has the watch-list.
	if request.IDType == "BVN" && (mode == older || p.Blocked) {
		record.FullData["watchListed"] = yesOrNo(p.Blocked)
	}
	// The vendor publishes no reply for a dead person, so these words are the sandbox's own.
	if request.IDType == "NATIONAL_ID" {
		record.IsAlive = map[lifeStatus]string{alive: "true", deceased: "false", unknown: "Unknown"}[p.LifeStatus]
	}
	return record
}
