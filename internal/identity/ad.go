package identity

import (
	"encoding/binary"
	"encoding/hex"
	"errors"
	"fmt"
	"net"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/go-ldap/ldap/v3"
)

const (
	capabilityAD    = "1.2.840.113556.1.4.800" // LDAP_CAP_ACTIVE_DIRECTORY_OID
	accountDisabled = 0x2                      // in userAccountControl
	ticksPerSecond  = 10_000_000               // Windows counts 100 ns from 1601
	secondsTo1970   = 11_644_473_600
)

// A domain is an Active Directory domain, by its names in lower case.
type domain struct {
	dns, netbios string
}

// domainPorts gives, for each port of a Global Catalog, the one on which the same controller serves its own domain.
var domainPorts = map[string]string{"3268": "389", "3269": "636"}

var errCatalog = errors.New("a Global Catalog does not carry accountExpires")

// leaveCatalog moves a session from a Global Catalog to the controller's own domain.
func (c *session) leaveCatalog() (err error) {
	host, port, _ := net.SplitHostPort(c.server.address)
	if domainPorts[port] == "" {
		return nil
	}
	c.service.close()
	c.server = &server{url: c.server.url, address: net.JoinHostPort(host, domainPorts[port]), tls: c.server.tls, startTLS: c.server.startTLS}
	if c.service, err = c.dial(); err != nil {
		return fmt.Errorf("%w, so port %s is asked: %w", errCatalog, domainPorts[port], err)
	}
	return c.bindService()
}

// enterDomain reads the names of the domain that the server controls.
func (c *session) enterDomain(root *ldap.Entry) error {
	if err := c.leaveCatalog(); err != nil {
		return err
	}
	refs, err := c.search("CN=Partitions,"+root.GetEqualFoldAttributeValue("configurationNamingContext"),
		equal("nCName", root.GetEqualFoldAttributeValue("defaultNamingContext")), "dnsRoot", "nETBIOSName")
	if err != nil {
		return err
	}
	d := &domain{}
	for _, ref := range refs {
		d.dns = lower(ref.GetEqualFoldAttributeValue("dnsRoot"))
		d.netbios = lower(ref.GetEqualFoldAttributeValue("nETBIOSName"))
	}
	c.domain = d
	return nil
}

// readings returns what a typed name may mean, the likeliest first. As in
// Windows, a userPrincipalName wins over the implicit name@domain.
func (d *domain) readings(name string, loginAttributes []string) []reading {
	if prefix, account, ok := strings.Cut(name, `\`); ok {
		if prefix == "" || (prefix != d.netbios && prefix != d.dns) {
			return nil
		}
		return []reading{readAs(account, "sAMAccountName")}
	}
	readings := []reading{readAs(name, loginAttributes...)}
	if account, suffix, ok := strings.Cut(name, "@"); ok {
		readings = append(readings, readAs(name, "userPrincipalName"))
		if suffix != "" && (suffix == d.dns || suffix == d.netbios) {
			readings = append(readings, readAs(account, "sAMAccountName"))
		}
	}
	return readings
}

// adRefusal says why an account is not in force, if it is not.
func adRefusal(e *ldap.Entry, now time.Time) error {
	control, err := strconv.ParseInt(e.GetEqualFoldAttributeValue("userAccountControl"), 10, 64)
	if err != nil {
		return stateHidden
	}
	if control&accountDisabled != 0 {
		return disabled
	}
	// Every account has a value. "Never" is zero or the largest number, which lies far ahead.
	ticks, err := strconv.ParseInt(e.GetEqualFoldAttributeValue("accountExpires"), 10, 64)
	if err != nil {
		return noExpiry
	}
	if ticks > 0 && now.Unix() >= ticks/ticksPerSecond-secondsTo1970 {
		return expired
	}
	return nil
}

// bindRefusal reads the Windows error code out of a failed bind's message.
func bindRefusal(err error) error {
	_, rest, _ := strings.Cut(err.Error(), ", data ")
	code, _, _ := strings.Cut(rest, ",")
	switch code {
	case "52e":
		return wrongPassword
	case "532", "773":
		return refusal("the password must be changed first")
	case "775":
		return refusal("the directory has locked the account")
	case "530", "531":
		return refusal("the account may not log in at this time or from this machine")
	}
	return refusal("the directory refused the login")
}

// swapGUID turns the bytes of an objectGUID into those of its text, or back:
// Windows stores the first three fields little-endian.
func swapGUID(b []byte) []byte {
	b = slices.Clone(b)
	slices.Reverse(b[0:4])
	slices.Reverse(b[4:6])
	slices.Reverse(b[6:8])
	return b
}

// formatGUID writes an objectGUID as Windows shows it, or returns "".
func formatGUID(raw []byte) string {
	if len(raw) != 16 {
		return ""
	}
	b := swapGUID(raw)
	return fmt.Sprintf("%x-%x-%x-%x-%x", b[0:4], b[4:6], b[6:8], b[8:10], b[10:])
}

func parseGUID(id string) (raw string, ok bool) {
	b, err := hex.DecodeString(strings.ReplaceAll(id, "-", ""))
	if err != nil || len(b) != 16 {
		return "", false
	}
	return string(swapGUID(b)), true
}

// formatSID writes an objectSid as S-1-5-..., or returns "".
func formatSID(raw []byte) string {
	if len(raw) < 12 || len(raw) != 8+4*int(raw[1]) {
		return ""
	}
	sid := fmt.Appendf(nil, "S-%d-%d", raw[0], binary.BigEndian.Uint64(raw)&(1<<48-1))
	for part := range slices.Chunk(raw[8:], 4) {
		sid = fmt.Appendf(sid, "-%d", binary.LittleEndian.Uint32(part))
	}
	return string(sid)
}

// primaryGroup returns a filter for the one group that does not list its
// members. Its SID is the person's, with primaryGroupID as the last part.
func primaryGroup(sid, primaryGroupID string) []string {
	if sid == "" || primaryGroupID == "" {
		return nil
	}
	return []string{equal("objectSid", sid[:strings.LastIndexByte(sid, '-')+1]+primaryGroupID)}
}
