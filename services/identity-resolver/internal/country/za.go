package country

import "time"

func init() {
	register(Country{
		Code:      "ZA",
		Name:      "South Africa",
		Chain:     []string{"smile-id", "dojah"},
		Liveness:  true,
		FaceMatch: true,
		Identifiers: []Identifier{{
			Type: NIN, Aliases: []Topic{"NATIONAL_ID", "SAID"}, Label: "ID number",
			Rule: shape(`\d{13}`, "13 digits").
				checked(startsWithBirthDate, "must start with a date of birth, as YYMMDD").
				checked(func(id string) bool { return id[10] <= '2' }, "must have 0 (citizen), 1 (resident) or 2 (refugee) as its eleventh digit").
				checked(luhn, wrongCheckDigit),
			// Smile ID's NATIONAL_ID_NO_PHOTO leaves out the life status.
			Vendors:       Vendors{SmileID: "NATIONAL_ID", Dojah: "/api/v1/za/kyc/id?id_number={value}"},
			RecordsDeaths: true,
		}, {
			Type: TIN, Label: "SARS tax reference number",
			Rule: shape(`[01239]\d{9}`, "10 digits that start with 0, 1, 2, 3 or 9").checked(luhn, wrongCheckDigit),
		}, {
			Type: Passport, Label: "Passport",
			Rule: shape(`[ADMT]\d{8}`, "A, D, M or T and 8 digits"),
		}, {
			Type: Phone, Label: "Phone number",
			Rule:    phoneIn("ZA"),
			Vendors: Vendors{SmileID: "PHONE_NUMBER"},
		}, {
			Type: DriversLicense, Label: "Driving licence",
			Rule: shape(`\d[0-9A-Z]{9,13}`, "10 to 14 letters and digits that start with a digit"),
		}},
		Accounts: &Accounts{
			Number: shape(`\d{7,13}`, "7 to 13 digits"),
			// These are universal branch codes.
			Banks: []Bank{
				{Code: "632005", Name: "Absa Bank"},
				{Code: "430000", Name: "African Bank"},
				{Code: "800000", Name: "Albaraka Bank"},
				{Code: "462005", Name: "Bidvest Bank"},
				{Code: "470010", Name: "Capitec Bank"},
				{Code: "350005", Name: "Citibank"},
				{Code: "679000", Name: "Discovery Bank"},
				{Code: "250655", Name: "First National Bank"},
				{Code: "587000", Name: "HSBC"},
				{Code: "580105", Name: "Investec Bank"},
				{Code: "198765", Name: "Nedbank"},
				{Code: "460005", Name: "Postbank"},
				{Code: "051001", Name: "Standard Bank"},
				{Code: "678910", Name: "TymeBank"},
			},
		},
	})
}

// startsWithBirthDate assumes this century, which has every date that the last had.
func startsWithBirthDate(id string) bool {
	_, err := time.Parse("20060102", "20"+id[:6])
	return err == nil
}
