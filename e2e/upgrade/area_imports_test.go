package upgrade

import (
	"fmt"

	"github.com/google/uuid"
)

// imports covers an imported register, with each type of value and each state.
type imports struct{ register string }

func (i *imports) before(s *stack) {
	tenant, unknownTenantID := s.newTenant("Imports Ltd"), uuid.NewString()
	i.register = fmt.Sprintf(`value,tenantId,registrantOrgName,category,state,verificationLevel,firstSubmittedAt
A&B-Co. 1,%[1]s,"Adé, Bello & Co",COMMERCE,ACTIVE,OTP,2019-03-04
40404,%[1]s,Short Code Ltd,TELECOM,ACTIVE,DOCUMENT,2020-05-06
+254712345678,%[1]s,Long Number Ltd,OTHER,ACTIVE,NONE,2021-07-08
OLD BANK,%[1]s,Restricted Ltd,BANKING,ACTIVE,DOCUMENT,2018-01-02
ONHOLD,%[1]s,Suspended Ltd,HEALTH,SUSPENDED,NOTARISED,2022-09-10
STRUCKOFF,%[1]s,Revoked Ltd,EDUCATION,REVOKED,DOCUMENT,2023-11-12
NOACCOUNT,%[2]s,Unknown To The Gateway Ltd,OTHER,ACTIVE,DOCUMENT,2024-01-02
`, tenant.account.id, unknownTenantID)
	s.importRegister(i.register).has("imported", "7")

	for _, value := range []string{"A&B-Co. 1", "40404", "+254712345678", "OLD BANK", "ONHOLD", "STRUCKOFF"} {
		s.rememberSenders(tenant.findSender(value))
	}
	s.rememberVerify("254712345678", tenant.account.id)
	s.rememberVerify("NOACCOUNT", unknownTenantID)
}

func (i *imports) after(s *stack) {
	s.importRegister(i.register).has("imported", "0").has("unchanged", "7")
}
