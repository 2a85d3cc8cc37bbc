package registers

import (
	"cmp"
	"encoding/json"
	"net/http"
	"strings"
	"time"
)

// entity is a record whose keys differ by route and generation. An empty value is sent as null,
// unless the route has a placeholder of its own.
type entity map[string]string

func (e entity) MarshalJSON() ([]byte, error) {
	nullable := map[string]*string{}
	for key, value := range e {
		if nullable[key] = nil; value != "" {
			nullable[key] = new(strings.TrimSpace(value))
		}
	}
	return json.Marshal(nullable)
}

// blank is sent as "".
const blank = " "

// dojahRoute is one look-up.
type dojahRoute struct {
	path, country, kind string
	// parameters are all required, and the first is the identifier.
	parameters []string
	// older is the reply of 2023. It is nil where the reply has not changed.
	current, older func(person) entity
	notFound       dojahError
}

func errorNotFound(what string) dojahError {
	return dojahError{status: http.StatusNotFound, Error: what + " not found"}
}

func messageNotFound(what string) dojahError {
	return dojahError{status: http.StatusNotFound, Message: what + " not found"}
}

func dojahPlain(p person) entity {
	return entity{
		"first_name": p.FirstName, "middle_name": p.MiddleName, "last_name": p.LastName,
		"date_of_birth": p.born(time.DateOnly, ""), "gender": "N/A", "phone_number": blank,
	}
}

func dojahBVN(dateLayout string) func(person) entity {
	return func(p person) entity {
		return entity{
			"first_name": p.FirstName, "middle_name": cmp.Or(p.MiddleName, blank), "last_name": p.LastName,
			"date_of_birth": p.born(dateLayout, blank), "phone_number2": "", "watch_listed": yesOrNo(p.Blocked),
		}
	}
}

// How Dojah shows a blocked identifier in this reply, or a dead person in the older one, is not
// published. The sandbox's convention is id_blocked for both.
func dojahSouthAfrican(p person) entity {
	record := dojahPlain(p)
	record["full_name"] = p.FirstName + " " + p.LastName + " " + p.MiddleName
	record["living_status"] = map[lifeStatus]string{alive: "ALIVE", deceased: "DECEASED", unknown: "UNKNOWN"}[p.LifeStatus]
	if p.Blocked {
		record["id_blocked"] = "YES"
	}
	return record
}

var dojahRoutes = []dojahRoute{{
	path: "/api/v1/kyc/bvn/full", country: "NG", kind: "BVN", parameters: []string{"bvn"}, notFound: errorNotFound("BVN"),
	current: dojahBVN(time.DateOnly), older: dojahBVN("02-Jan-2006"),
}, {
	path: "/api/v1/kyc/nin", country: "NG", kind: "NIN", parameters: []string{"nin"},
	notFound: dojahError{status: http.StatusBadRequest, Error: "Wrong NIN Inputted"},
	current:  dojahPlain,
	older: func(p person) entity {
		return entity{
			"first_name": p.FirstName, "middle_name": cmp.Or(p.MiddleName, "****"), "surname": p.LastName,
			"birth_date": p.born("02-01-2006", "****"),
		}
	},
}, {
	path: "/api/v1/kyc/tin", country: "NG", kind: "TIN", parameters: []string{"tin"}, notFound: errorNotFound("TIN"),
	current: func(p person) entity { return entity{"Taxpayer_Name": p.fullName(), "CAC_Reg_No": "N/A"} },
}, {
	path: "/api/v1/kyc/passport", country: "NG", kind: "PASSPORT", parameters: []string{"passport_number", "surname"},
	notFound: errorNotFound("Passport"),
	current: func(p person) entity {
		return entity{"first_name": p.FirstName, "other_names": p.MiddleName, "surname": p.LastName, "date_of_birth": p.born("02/01/2006", "")}
	},
}, {
	path: "/api/v1/kyc/vin", country: "NG", kind: "VOTER_ID", parameters: []string{"vin"}, notFound: errorNotFound("VIN"),
	current: func(p person) entity {
		return entity{"full_name": p.fullName(), "date_of_birth": p.born(time.DateOnly, ""), "gender": ""}
	},
	older: func(p person) entity { return entity{"full_name": p.fullName(), "gender:": blank} },
}, {
	path: "/api/v1/kyc/dl", country: "NG", kind: "DRIVERS_LICENSE", parameters: []string{"license_number"}, notFound: errorNotFound("License"),
	current: func(p person) entity {
		return entity{"firstname": p.FirstName, "othername": p.MiddleName, "surname": p.LastName, "birth_date": p.born("02/01/2006", "")}
	},
}, {
	path: "/api/v1/kyc/phone_number", country: "NG", kind: "PHONE", parameters: []string{"phone_number"}, notFound: errorNotFound("Phone"),
	current: dojahPlain,
	older: func(p person) entity {
		return entity{"firstName": p.FirstName, "middleName": p.MiddleName, "lastName": p.LastName, "birthDate": p.born("02-January-2006", "")}
	},
}, {
	path: "/api/v1/general/account", country: "NG", kind: "ACCOUNT", parameters: []string{"account_number", "bank_code"},
	notFound: errorNotFound("Account"),
	current:  func(p person) entity { return entity{"account_name": strings.ToUpper(p.fullName())} },
}, {
	path: "/api/v1/ke/kyc/id", country: "KE", kind: "NIN", parameters: []string{"id"}, notFound: messageNotFound("national_id"),
	current: dojahPlain,
}, {
	path: "/api/v1/gh/kyc/passport", country: "GH", kind: "PASSPORT", parameters: []string{"id", "first_name", "last_name", "date_of_birth"},
	notFound: messageNotFound("Passport"),
	current:  dojahPlain,
}, {
	path: "/api/v1/gh/kyc/dl", country: "GH", kind: "DRIVERS_LICENSE", parameters: []string{"id", "full_name", "date_of_birth"},
	notFound: messageNotFound("License"),
	current: func(p person) entity {
		return entity{"full_name": p.fullName(), "date_of_birth": p.born(time.DateOnly, "")}
	},
}, {
	path: "/api/v1/za/kyc/id", country: "ZA", kind: "NIN", parameters: []string{"id_number"}, notFound: messageNotFound("national_id"),
	current: dojahSouthAfrican,
	older: func(p person) entity {
		return entity{
			"full_name": p.FirstName + " " + p.MiddleName, "last_name": p.LastName, "maiden_name": blank,
			"date_of_birth": p.born(time.DateOnly, ""), "id_blocked": yesOrNo(p.Blocked || p.LifeStatus != alive),
		}
	},
}}
