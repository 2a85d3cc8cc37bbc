package main

import (
	"maps"
	"net/url"

	"github.com/spf13/cobra"
)

// dlqFilter holds the flags that pick dead letters.
type dlqFilter struct {
	kind, reason, country, tenant, subject, service, consumer filterText
	since, until                                              moment
}

// addFlags takes the name of the reason's flag, since discard has a --reason of its own.
func (f *dlqFilter) addFlags(cmd *cobra.Command, reasonFlag string) {
	flags := cmd.Flags()
	flags.Var(&f.kind, "kind", "only this kind, such as bvn, eidv or poison")
	flags.Var(&f.reason, reasonFlag, "only those that failed as unavailable, not_found or poison")
	flags.Var(&f.country, "country", "only this country's, such as NG")
	flags.Var(&f.tenant, "tenant", "only this tenant's")
	flags.Var(&f.subject, "subject", "only this subjectId's; needs --tenant")
	flags.Var(&f.service, "service", "only this service's, such as identity-resolver")
	flags.Var(&f.consumer, "consumer", "only the poison events of this consumer")
	flags.Var(&f.since, "since", "only those that failed at or after a time, a date, or an age such as 90m or 2d")
	flags.Var(&f.until, "until", "only those that failed before one")
}

// query holds only the filters that were given.
func (f *dlqFilter) query() url.Values {
	query := url.Values{
		"kind": {f.kind.String()}, "reason": {f.reason.String()}, "countryCode": {f.country.String()}, "tenantId": {f.tenant.String()},
		"subjectId": {f.subject.String()}, "service": {f.service.String()}, "consumer": {f.consumer.String()},
		"since": {f.since.String()}, "until": {f.until.String()},
	}
	maps.DeleteFunc(query, func(_ string, values []string) bool { return values[0] == "" })
	return query
}
