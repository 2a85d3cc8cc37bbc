package importfile

import (
	"regexp"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"
)

type column int

const (
	colValue column = iota
	colTenantID
	colRegistrantOrgName
	colType
	colCategory
	colState
	colVerificationLevel
	colFirstSubmittedAt
	columnCount

	requiredColumns = colRegistrantOrgName + 1
)

var columnNames = [columnCount]string{
	"value", "tenantId", "registrantOrgName", "type", "category", "state", "verificationLevel", "firstSubmittedAt",
}

func (c column) String() string { return columnNames[c] }

// fit is how surely a header's cell names a column. Where several cells name one, the surest is taken.
type fit int

const (
	noFit fit = iota
	// vagueFit could also name something else, so the reply says how it was read.
	vagueFit
	usualFit
	exactFit
)

// usualNames and vagueNames are spelled as nameKey gives them.
var (
	usualNames = [columnCount]string{
		colValue: "senderid senderids sender sendername senderidvalue senderaddress smssenderid header smsheader alphatag " +
			"alphanumericsenderid originator sourceaddress sourceaddr",
		colTenantID: "tenant tenantuuid tenantguid",
		colRegistrantOrgName: "registrant registrantname registrantorg registrantorganisation registrantorganization " +
			"registrantorganisationname registrantorganizationname org orgname organisation organisationname organization " +
			"organizationname company companyname businessname legalname entityname principalentityname",
		colType:     "sendertype senderidtype idtype",
		colCategory: "sendercategory businesscategory sector industry",
		colState: "status senderstatus senderidstatus senderstate currentstatus currentstate " +
			"registrationstatus registrationstate statut",
		colVerificationLevel: "verification currentverificationlevel kyclevel",
		colFirstSubmittedAt: "firstsubmitted submitted submittedat submittedon datesubmitted submissiondate applicationdate " +
			"registeredat registeredon dateregistered registrationdate",
	}
	vagueNames = [columnCount]string{
		colValue:             "shortcode",
		colRegistrantOrgName: "name owner holder business entity customer customername client clientname",
		colVerificationLevel: "level",
		colFirstSubmittedAt:  "registered created createdat createdon datecreated",
	}
)

type naming struct {
	column column
	fit    fit
}

var namings = func() map[string]naming {
	byKey := map[string]naming{}
	for col := range columnCount {
		byKey[nameKey(col.String())] = naming{col, exactFit}
		for key := range strings.FieldsSeq(usualNames[col]) {
			byKey[key] = naming{col, usualFit}
		}
		for key := range strings.FieldsSeq(vagueNames[col]) {
			byKey[key] = naming{col, vagueFit}
		}
	}
	return byKey
}()

// remark is the end of a name such as "Status (Active/Suspended)" or "Status (2019)".
var remark = regexp.MustCompile(`[(\[][^()]*[)\]]\W*$`)

func namingOf(cell string) naming {
	if found, ok := namings[nameKey(cell)]; ok {
		return found
	}
	found := namings[nameKey(remark.ReplaceAllString(cell, ""))]
	found.fit = min(found.fit, vagueFit)
	return found
}

// nameKey keeps only letters and digits, in lower case and their plain width.
func nameKey(cell string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsDigit(r) {
			return unicode.ToLower(r)
		}
		return -1
	}, norm.NFKC.String(cell))
}

// surest returns the positions of the cells that name a column best, and how well they do.
func surest(cells []naming, col column) (positions []int, best fit) {
	for i, cell := range cells {
		if cell.column != col || cell.fit == noFit || cell.fit < best {
			continue
		}
		if cell.fit > best {
			positions, best = nil, cell.fit
		}
		positions = append(positions, i)
	}
	return positions, best
}
