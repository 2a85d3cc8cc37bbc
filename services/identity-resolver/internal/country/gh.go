package country

func init() {
	register(Country{
		Code:      "GH",
		Name:      "Ghana",
		Chain:     []string{"smile-id", "dojah"},
		Liveness:  true,
		FaceMatch: true,
		Identifiers: []Identifier{{
			// The last character is a check digit whose rule is not published.
			Type: NIN, Aliases: []Topic{"GHANA_CARD"}, Label: "Ghana Card",
			Rule:    shape(`[A-Z]{3}\d{9}[0-9A-Z]`, "in the form GHA-123456789-0").written(`(.{3})(.{9})(.)`, "$1-$2-$3"),
			Vendors: Vendors{SmileID: "GHANA_CARD_NO_PHOTO"},
		}, {
			Type: TIN, Label: "Taxpayer Identification Number",
			Rule: shape(`[PCGQV]00\d{7}[0-9X]`, "P, C, G, Q or V, then 00, 7 digits and a check digit").checked(fitsGhanaTIN, wrongCheckDigit),
		}, {
			Type: Passport, Label: "Passport",
			Rule: shape(`[A-Z]\d{6,9}|[A-Z]{2}\d{6,7}`, "a letter and 6 to 9 digits, or 2 letters and 6 or 7 digits"),
			Vendors: Vendors{
				SmileID: "PASSPORT",
				Dojah: "/api/v1/gh/kyc/passport?id={value}&first_name={first_name}&middle_name={middle_name}&last_name={surname}" +
					"&date_of_birth={date_of_birth}",
			},
		}, {
			Type: Phone, Label: "Phone number",
			Rule: phoneIn("GH"),
		}, {
			Type: VoterID, Label: "Voter ID",
			Rule:    shape(`\d{10,12}`, "10 to 12 digits"),
			Vendors: Vendors{SmileID: "VOTER_ID"},
		}, {
			Type: DriversLicense, Label: "Driver's licence",
			Rule:    shape(`[0-9A-Z]{6,18}`, "6 to 18 letters and digits"),
			Vendors: Vendors{Dojah: "/api/v1/gh/kyc/dl?id={value}&full_name={full_name}&date_of_birth={date_of_birth}"},
		}},
		Accounts: &Accounts{
			Number: shape(`\d{8,16}`, "8 to 16 digits"),
			// These are GhIPSS institution codes, not branch sort codes.
			Banks: []Bank{
				{Code: "300303", Name: "Absa Bank Ghana"},
				{Code: "300329", Name: "Access Bank Ghana"},
				{Code: "300307", Name: "Agricultural Development Bank"},
				{Code: "300320", Name: "Bank of Africa Ghana"},
				{Code: "300313", Name: "CalBank"},
				{Code: "300331", Name: "Consolidated Bank Ghana"},
				{Code: "300312", Name: "Ecobank Ghana"},
				{Code: "300319", Name: "FBN Bank Ghana"},
				{Code: "300323", Name: "Fidelity Bank Ghana"},
				{Code: "300316", Name: "First Atlantic Bank"},
				{Code: "300334", Name: "First National Bank Ghana"},
				{Code: "300304", Name: "GCB Bank"},
				{Code: "300322", Name: "Guaranty Trust Bank Ghana"},
				{Code: "300305", Name: "National Investment Bank"},
				{Code: "300317", Name: "Prudential Bank"},
				{Code: "300310", Name: "Republic Bank Ghana"},
				{Code: "300318", Name: "Stanbic Bank Ghana"},
				{Code: "300302", Name: "Standard Chartered Bank Ghana"},
				{Code: "300325", Name: "United Bank for Africa Ghana"},
				{Code: "300309", Name: "Universal Merchant Bank"},
				{Code: "300311", Name: "Zenith Bank Ghana"},
			},
		},
	})
}

func fitsGhanaTIN(tin string) bool {
	sum := 0
	for place := 1; place <= 9; place++ {
		sum += place * int(tin[place]-'0')
	}
	return tin[10] == "0123456789X"[sum%11]
}
