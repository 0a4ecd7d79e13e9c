package identity

import (
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/go-ldap/ldap/v3"
)

// ldapRefusal says why an account is not in force, if it is not. A lock after
// wrong passwords does not count: anybody can cause one, and it would end the
// person's keys and links.
func ldapRefusal(e *ldap.Entry, now time.Time) error {
	value := e.GetEqualFoldAttributeValue
	for _, mark := range [][2]string{
		{"pwdAccountLockedTime", "000001010000Z"}, // slapo-ppolicy(5)
		{"nsAccountLock", "true"},                 // 389 Directory Server and FreeIPA
		{"accountStatus", "inactive"},             // GLAuth
		{"ak-active", "false"},                    // authentik
	} {
		if strings.EqualFold(value(mark[0]), mark[1]) {
			return disabled
		}
	}
	if day, _ := strconv.ParseInt(value("shadowExpire"), 10, 64); day > 0 && now.Unix()/(24*60*60) >= day {
		return expired
	}
	// Kerberos writes "never" as the start of 1970.
	if end, ok := parseTime(value("krbPrincipalExpiration")); ok && end.Unix() > 0 && !now.Before(end) {
		return expired
	}
	for _, period := range [][2]string{{"pwdStartTime", "pwdEndTime"}, {"account_valid_from", "account_expire"}} {
		if end, ok := parseTime(value(period[1])); ok && !now.Before(end) {
			return expired
		}
		if start, ok := parseTime(value(period[0])); ok && now.Before(start) {
			return notYetValid
		}
	}
	return nil
}

var generalizedTime = regexp.MustCompile(`^(\d{10,14})(?:[.,]\d+)?(Z|[+-]\d{2,4})$`)

// parseTime reads a Generalized Time (RFC 4517), which may leave out its seconds,
// its minutes and its zone's minutes. A fraction is dropped. Kanidm writes RFC 3339.
func parseTime(text string) (time.Time, bool) {
	parts := generalizedTime.FindStringSubmatch(text)
	if parts == nil {
		t, err := time.Parse(time.RFC3339, text)
		return t, err == nil
	}
	t, err := time.Parse("20060102150405"[:len(parts[1])]+"Z0700"[:max(3, len(parts[2]))], parts[1]+parts[2])
	return t, err == nil
}
