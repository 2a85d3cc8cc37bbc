package country

import "slices"

func init() {
	register(Country{
		Code:      "NG",
		Name:      "Nigeria",
		Chain:     []string{"smile-id", "nimc", "dojah"},
		Liveness:  true,
		FaceMatch: true,
		Identifiers: []Identifier{{
			Type: BVN, Label: "Bank Verification Number",
			Rule:    shape(`\d{11}`, "11 digits"),
			Vendors: Vendors{SmileID: "BVN", Dojah: "/api/v1/kyc/bvn/full?bvn={value}"},
		}, {
			// NIMC publishes no check digit. A virtual NIN is refused: it must not be
			// stored, and a dead letter would store it.
			Type: NIN, Label: "National Identification Number",
			Rule:    shape(`\d{11}`, "11 digits"),
			Vendors: Vendors{SmileID: "NIN_V2", Dojah: "/api/v1/kyc/nin?nin={value}"},
		}, {
			Type: TIN, Label: "Tax Identification Number",
			Rule:    shape(`\d{10}|\d{12,13}`, "10 or 13 digits, or in the form 12345678-0001").written(`(\d{8})(\d{4})`, "$1-$2"),
			Vendors: Vendors{Dojah: "/api/v1/kyc/tin?tin={value}"},
		}, {
			Type: Passport, Label: "Passport",
			Rule:    shape(`[A-Z]\d{8}`, "a letter and 8 digits"),
			Vendors: Vendors{Dojah: "/api/v1/kyc/passport?passport_number={value}&surname={surname}"},
		}, {
			Type: Phone, Label: "Phone number",
			Rule:    phoneIn("NG"),
			Vendors: Vendors{Dojah: "/api/v1/kyc/phone_number?phone_number={value}"},
		}, {
			Type: VoterID, Label: "Voter Identification Number",
			Rule:    shape(`[0-9A-Z]{9,29}`, "9 to 29 letters and digits"),
			Vendors: Vendors{SmileID: "VOTER_ID", Dojah: "/api/v1/kyc/vin?vin={value}"},
		}, {
			Type: DriversLicense, Label: "Driver's licence",
			Rule:    shape(`[A-Z]{3}[0-9A-Z]{6,12}`, "3 letters and then 6 to 12 letters and digits"),
			Vendors: Vendors{Dojah: "/api/v1/kyc/dl?license_number={value}"},
		}},
		Accounts: &Accounts{
			Number:  shape(`\d{10}`, "10 digits"),
			Fits:    fitsNUBAN,
			Vendors: Vendors{SmileID: "BANK_ACCOUNT", Dojah: "/api/v1/general/account?account_number={value}&bank_code={bank}"},
			// Codes of three and five digits are the central bank's, and those of six are NIP's.
			Banks: []Bank{
				{Code: "044", RoutingCode: "000014", Name: "Access Bank"},
				{Code: "063", RoutingCode: "000005", Name: "Access Bank (Diamond)"},
				{Code: "023", RoutingCode: "000009", Name: "Citibank Nigeria"},
				{Code: "050", RoutingCode: "000010", Name: "Ecobank Nigeria"},
				{Code: "070", RoutingCode: "000007", Name: "Fidelity Bank"},
				{Code: "011", RoutingCode: "000016", Name: "First Bank of Nigeria"},
				{Code: "214", RoutingCode: "000003", Name: "First City Monument Bank"},
				{Code: "000027", Name: "Globus Bank"},
				{Code: "058", RoutingCode: "000013", Name: "Guaranty Trust Bank"},
				{Code: "301", RoutingCode: "000006", Name: "Jaiz Bank"},
				{Code: "082", RoutingCode: "000002", Name: "Keystone Bank"},
				{Code: "50211", RoutingCode: "090267", Name: "Kuda Microfinance Bank"},
				{Code: "303", Name: "Lotus Bank"},
				{Code: "50515", Name: "Moniepoint Microfinance Bank"},
				{Code: "100004", Name: "OPay"},
				{Code: "100002", Name: "Paga"},
				{Code: "100033", Name: "PalmPay"},
				{Code: "000030", Name: "Parallex Bank"},
				{Code: "076", RoutingCode: "000008", Name: "Polaris Bank"},
				{Code: "101", RoutingCode: "000023", Name: "Providus Bank"},
				{Code: "221", RoutingCode: "000012", Name: "Stanbic IBTC Bank"},
				{Code: "068", RoutingCode: "000021", Name: "Standard Chartered Bank"},
				{Code: "232", RoutingCode: "000001", Name: "Sterling Bank"},
				{Code: "100", RoutingCode: "000022", Name: "SunTrust Bank"},
				{Code: "302", RoutingCode: "000026", Name: "TAJ Bank"},
				{Code: "102", RoutingCode: "000025", Name: "Titan Trust Bank"},
				{Code: "032", RoutingCode: "000018", Name: "Union Bank of Nigeria"},
				{Code: "033", RoutingCode: "000004", Name: "United Bank for Africa"},
				{Code: "215", RoutingCode: "000011", Name: "Unity Bank"},
				{Code: "035", RoutingCode: "000017", Name: "Wema Bank"},
				{Code: "057", RoutingCode: "000015", Name: "Zenith Bank"},
			},
		},
	})
}

// fitsNUBAN tests the last digit, which covers the central bank's code for the
// bank. A NIP code is another number, and proves nothing.
func fitsNUBAN(bank Bank, number string) bool {
	const access, diamond, moniepoint = "044", "063", "50515"
	var issuers []string
	switch {
	case bank.Code == access:
		// Accounts kept their numbers when the two merged.
		issuers = []string{"000" + access, "000" + diamond}
	case len(bank.Code) == 3:
		issuers = []string{"000" + bank.Code}
	case len(bank.Code) == 5 && bank.Code != moniepoint:
		issuers = []string{"9" + bank.Code}
	default:
		// Wallets, Moniepoint's among them, may number accounts after phones.
		return true
	}
	return slices.ContainsFunc(issuers, func(issuer string) bool {
		sum := int(number[9] - '0')
		for i, digit := range issuer + number[:9] {
			sum += int(digit-'0') * [...]int{3, 7, 3}[i%3]
		}
		return sum%10 == 0
	})
}
