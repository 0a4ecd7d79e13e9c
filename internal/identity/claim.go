package identity

import (
	"context"
	"fmt"
	"net/netip"
	"strings"

	"roledav/authz"
)

// MethodOIDC is the [Attempt.Method] of a login at an OpenID Connect provider.
const MethodOIDC = "oidc"

const ssoRequired refusal = "require_sso is set, so only local accounts have a password"

// LoginByClaim returns the person of the directory whom a provider of single
// sign-on has vouched for by name. It never returns a local account, and fails
// with ErrBadLogin or ErrUnavailable.
func (s *Service) LoginByClaim(ctx context.Context, claim string, from netip.Addr) (authz.User, error) {
	var p person
	var err error = noAccount
	// To the provider, "ｂob" and " bob" are other people than bob, and may be free to register.
	if key := loginKey(claim); key == lower(claim) {
		// As after a password, the answer is a new one: the name may have changed hands.
		p, err = s.lookupAnew(ctx, query{byClaim, key})
	}
	if p.Name == "" {
		p.Name = fmt.Sprintf("%.*s", maxName, claim)
	}
	return s.conclude(MethodOIDC, from, p.User, err)
}

// NeedsSSO reports whether a person's password opens nothing, because single sign-on is required of them.
func (s *Service) NeedsSSO(user authz.User) bool {
	return s.cfg.RequireSSO && !strings.HasPrefix(user.ID, localPrefix)
}
