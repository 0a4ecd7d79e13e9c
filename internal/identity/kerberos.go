package identity

import (
	"bytes"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"log"
	"net/netip"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/jcmturner/gokrb5/v8/iana/addrtype"
	"github.com/jcmturner/gokrb5/v8/keytab"
	"github.com/jcmturner/gokrb5/v8/messages"
	"github.com/jcmturner/gokrb5/v8/spnego"
	"github.com/jcmturner/gokrb5/v8/types"

	"roledav/authz"
)

const maxSkew = 5 * time.Minute // Kerberos's usual tolerance between clocks

// usedTokens belongs to the process, so that a reload does not reopen them.
// gokrb5's own replay cache looks and records in two steps, and so lets copies
// through that arrive together.
var usedTokens cache[digest, struct{}]

// An acceptor checks Kerberos tickets against the service's keys.
type acceptor struct {
	keys *keytab.Keytab
}

// A holder is the person whom a ticket names.
type holder struct {
	name, realm string
	token       digest
	sid         string // if Active Directory issued it
}

func newAcceptor(file string) (*acceptor, error) {
	data, err := os.ReadFile(file) //nolint:gosec // the administrator names it
	if err != nil {
		return nil, fmt.Errorf("kerberos: keytab: %w", err)
	}
	keys := keytab.New()
	// gokrb5's error quotes the file, keys and all, so it is not passed on.
	if keys.Unmarshal(data) != nil || len(keys.Entries) == 0 {
		return nil, fmt.Errorf("kerberos: %s is not a keytab, or holds no key", file)
	}
	return &acceptor{keys}, nil
}

// Negotiate returns the person whom the token of an "Authorization: Negotiate"
// header proves, after base64 decoding. It fails with ErrBadLogin,
// ErrUnavailable, ErrNTLM or an error of the [Peers].
func (s *Service) Negotiate(ctx context.Context, token []byte, from netip.Addr) (authz.User, error) {
	if s.kerberos == nil {
		return authz.User{}, ErrBadLogin
	}
	h, err := s.kerberos.accept(token, from)
	if errors.Is(err, ErrNTLM) {
		return authz.User{}, err
	}
	if err == nil {
		err = s.useToken(h.token)
	}
	if err != nil {
		return s.conclude("kerberos", from, authz.User{}, err)
	}
	q := query{byPrincipal, loginKey(h.name + "@" + h.realm)}
	p, err := s.lookup(ctx, q)
	if err == nil && h.sid != "" && p.sid != "" && h.sid != p.sid {
		err = refusal("the ticket is for an earlier account of that name")
	}
	if p.Name == "" {
		p.Name = h.name
	}
	// Each request brings a new token. Like a password, it is reported once in a cache time.
	if err == nil {
		key, now := s.digest("kerberos "+from.String(), p.ID, 0), s.cfg.Now()
		if s.reported.has(key, now) {
			return p.User, nil
		}
		s.reported.put(key, struct{}{}, now, s.cfg.Cache)
	}
	return s.conclude("kerberos", from, p.User, err)
}

// accept checks a token, and fails with ErrNTLM or a refusal.
func (a *acceptor) accept(token []byte, from netip.Addr) (h holder, err error) {
	defer func() {
		if recover() != nil { // gokrb5 slices what it is given without checking lengths
			err = malformed
		}
	}()
	request, err := parseToken(token)
	if err != nil {
		return h, err
	}
	key, err := a.keyOf(&request.Ticket)
	if err != nil {
		return h, err
	}
	if ok, err := request.Verify(key, maxSkew, clientAddress(request.Ticket.DecryptedEncPart.CAddr, from), nil); !ok {
		return h, refusal(fmt.Sprintf("the Kerberos ticket is not valid: %.300v", err))
	}
	seen := digest(sha256.Sum256(request.EncryptedAuthenticator.Cipher))
	if !usedTokens.put(seen, struct{}{}, time.Now(), 2*maxSkew) {
		return h, usedBefore
	}
	// The client writes the authenticator's realm, and gokrb5 does not compare
	// it with the ticket's. Only the ticket is believed.
	ticket := request.Ticket.DecryptedEncPart
	h = holder{name: ticket.CName.PrincipalNameString(), realm: ticket.CRealm, token: seen}
	if !strings.EqualFold(h.realm, request.Ticket.Realm) || len(ticket.CName.NameString) != 1 || strings.ContainsAny(h.name, `@\`) {
		return h, refusal(fmt.Sprintf("%s@%s is not a person of the realm %s", h.name, h.realm, request.Ticket.Realm))
	}
	if has, pac, err := request.Ticket.GetPACType(key, nil, log.New(io.Discard, "", 0)); has && err == nil {
		info := pac.KerbValidationInfo
		h.sid = fmt.Sprintf("%s-%d", info.LogonDomainID.String(), info.UserID)
	}
	return h, nil
}

// keyOf decrypts a ticket, and returns a keytab of just the key that did it. Like
// MIT's acceptor it tries every key: Active Directory uses one key for all of an
// account's names in any letter case, and ktpass often writes a wrong version.
// The ticket's name and realm travel in the clear, so they become the key's.
func (a *acceptor) keyOf(ticket *messages.Ticket) (*keytab.Keytab, error) {
	key := keytab.New()
	for _, e := range a.keys.Entries {
		if e.Key.KeyType != ticket.EncPart.EType || ticket.Decrypt(e.Key) != nil {
			continue
		}
		key.Entries = append(key.Entries[:0], e)
		if strings.EqualFold(e.Principal.Realm, ticket.DecryptedEncPart.CRealm) { // two realms may share a key
			break
		}
	}
	if len(key.Entries) == 0 {
		return nil, refusal(fmt.Sprintf("no key in the keytab fits the Kerberos ticket for %.200q (version %d, encryption type %d)",
			ticket.SName.PrincipalNameString()+"@"+ticket.Realm, ticket.EncPart.KVNO, ticket.EncPart.EType))
	}
	e := key.Entries[0]
	ticket.Realm, ticket.SName.NameString, ticket.EncPart.KVNO = e.Principal.Realm, e.Principal.Components, int(e.KVNO)
	return key, nil
}

// clientAddress returns what to look for among a ticket's addresses. Windows lists
// the computer's NetBIOS name there, which alone binds the ticket to no IP address.
func clientAddress(listed []types.HostAddress, from netip.Addr) types.HostAddress {
	if len(listed) > 0 && !slices.ContainsFunc(listed, func(a types.HostAddress) bool { return a.AddrType != addrtype.NetBios }) {
		return listed[0]
	}
	return types.HostAddressFromNetIP(from.Unmap().AsSlice())
}

const (
	malformed  refusal = "the token is not a Kerberos ticket"
	usedBefore refusal = "the Kerberos token was used before"
)

// parseToken takes Kerberos inside SPNEGO, or bare as some clients send it.
func parseToken(token []byte) (*messages.APReq, error) {
	var wrapped spnego.SPNEGOToken
	if wrapped.Unmarshal(token) == nil {
		token = wrapped.NegTokenInit.MechTokenBytes
		if wrapped.Resp {
			token = wrapped.NegTokenResp.ResponseToken
		}
	}
	if bytes.HasPrefix(token, []byte("NTLMSSP\x00")) {
		return nil, ErrNTLM
	}
	var inner spnego.KRB5Token
	if inner.Unmarshal(token) != nil || !inner.IsAPReq() {
		return nil, malformed
	}
	return &inner.APReq, nil
}
