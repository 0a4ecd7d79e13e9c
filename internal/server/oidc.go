package server

import (
	"net/http"

	"roledav/authz"
	"roledav/internal/config"
	"roledav/internal/identity"
	"roledav/internal/sso"
	"roledav/internal/web"
)

// oidcLogins joins the provider's word to the directory's, and puts each failure in the audit log.
// It returns nil if the configuration has no provider.
func (s *Server) oidcLogins(cfg *config.Config) *web.OIDC {
	if cfg.OIDC == nil {
		return nil
	}
	provider := sso.New(*cfg.OIDC, s.store.Now)
	report := func(r *http.Request, err error) {
		s.auditLogin(identity.Attempt{Method: identity.MethodOIDC, From: exchangeOf(r.Context()).from, Err: err})
	}
	return &web.OIDC{
		Required: cfg.Identity.RequireSSO,
		Start: func(r *http.Request, next string) (sso.Login, string, error) {
			login, address, err := provider.Start(r.Context(), baseURL(r), next)
			if err != nil {
				report(r, err)
			}
			return login, address, err
		},
		Finish: func(r *http.Request, login sso.Login) (authz.User, error) {
			x := exchangeOf(r.Context())
			x.via = identity.MethodOIDC
			name, err := provider.Finish(r.Context(), login, r.URL.Query())
			if err != nil {
				report(r, err)
				return authz.User{}, err
			}
			return x.set.identity.LoginByClaim(r.Context(), name, x.from)
		},
	}
}
