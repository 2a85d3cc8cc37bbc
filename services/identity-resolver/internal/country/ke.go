package country

func init() {
	register(Country{
		Code:      "KE",
		Name:      "Kenya",
		Chain:     []string{"smile-id", "iprs", "dojah"},
		Liveness:  true,
		FaceMatch: true,
		Identifiers: []Identifier{{
			// Older cards have 7 or 8 digits, and a Maisha Namba has 9.
			Type: NIN, Aliases: []Topic{"NATIONAL_ID"}, Label: "National ID",
			Rule:    shape(`\d{7,9}`, "7 to 9 digits"),
			Vendors: Vendors{SmileID: "NATIONAL_ID_NO_PHOTO", Dojah: "/api/v1/ke/kyc/id?id={value}"},
		}, {
			// Smile ID's own KRA_PIN type takes a national ID number, not the PIN.
			Type: TIN, Aliases: []Topic{"KRA_PIN"}, Label: "KRA PIN",
			Rule:    shape(`[AP]\d{9}[A-Z]`, "A or P, 9 digits and a letter"),
			Vendors: Vendors{SmileID: "TAX_INFORMATION"},
		}, {
			Type: Passport, Label: "Passport",
			Rule:    shape(`[0-9A-Z]{6,12}`, "6 to 12 letters and digits"),
			Vendors: Vendors{SmileID: "PASSPORT"},
		}, {
			Type: Phone, Label: "Phone number",
			Rule: phoneIn("KE"),
		}, {
			Type: DriversLicense, Label: "Driving licence",
			Rule: shape(`[0-9A-Z]{6,12}`, "6 to 12 letters and digits"),
		}},
	})
}
