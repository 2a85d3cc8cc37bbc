package auth

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"strings"

	"github.com/google/uuid"
)

// claimSet is a token's claims, still as JSON: issuers differ in where they put a
// thing, and in whether a list is an array or words in a string.
type claimSet map[string]json.RawMessage

func (c claimSet) principal(names ClaimNames) (*Principal, error) {
	userClaim, tenantClaim := cmp.Or(names.User, "sub"), cmp.Or(names.Tenant, "tenant_id")
	p := &Principal{}
	var tenant []string
	err := cmp.Or(
		c.text(userClaim, &p.Subject), c.text("plan", &p.Plan), c.text("key_id", &p.KeyID), words(c, tenantClaim, &tenant),
		c.roles(cmp.Or(names.Roles, "roles"), &p.Roles), words(c, cmp.Or(names.Scopes, "scope"), &p.Scopes), words(c, "addons", &p.Addons),
	)
	if err == nil && names.Scopes == "" {
		err = words(c, "scp", &p.Scopes)
	}
	switch {
	case err != nil:
		return nil, err
	case p.Subject == "":
		return nil, fmt.Errorf("%s is missing", userClaim)
	// Some issuers write it as a string.
	case userClaim == "email" && strings.Trim(string(c["email_verified"]), `"`) == "false":
		return nil, errors.New("email is not verified")
	}
	if len(tenant) > 0 {
		if p.TenantID, err = uuid.Parse(tenant[0]); err != nil || len(tenant) > 1 {
			return nil, fmt.Errorf("%s is not a UUID", tenantClaim)
		}
	}
	return p, nil
}

// find tries the whole name first, because a namespaced claim is a URL with dots of its own.
func (c claimSet) find(name string) json.RawMessage {
	if value, ok := c[name]; ok {
		return value
	}
	for at, char := range name {
		var inner claimSet
		if char == '.' && json.Unmarshal(c[name[:at]], &inner) == nil {
			return inner.find(name[at+1:])
		}
	}
	return nil
}

func (c claimSet) text(name string, into *string) error {
	if value := c.find(name); value != nil && json.Unmarshal(value, into) != nil {
		return fmt.Errorf("%s is not a string", name)
	}
	return nil
}

// roles takes a string as one name. Some issuers write a list of one so, and the
// group "Helpdesk Admins" must not pass for "Admins".
func (c claimSet) roles(name string, list *[]Role) error {
	var only string
	if c.text(name, &only) == nil && only != "" {
		*list = []Role{Role(only)}
		return nil
	}
	return words(c, name, list)
}

// words adds a claim's words to a list.
func words[Word ~string](c claimSet, name string, list *[]Word) error {
	var text string
	var listed []Word
	if c.text(name, &text) != nil && json.Unmarshal(c.find(name), &listed) != nil {
		return fmt.Errorf("%s is neither a string nor a list of strings", name)
	}
	for word := range strings.FieldsSeq(text) {
		listed = append(listed, Word(word))
	}
	*list = append(*list, listed...)
	return nil
}
