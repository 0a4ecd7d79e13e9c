package main

import (
	"context"
	"time"

	"roledav/internal/identity"
	"roledav/internal/sso"
)

func (c *checkup) provider(ctx context.Context) {
	if c.cfg.OIDC == nil {
		return
	}
	step := identity.Step{Name: "single sign-on", OK: true, Detail: c.cfg.OIDC.Issuer + " has signing keys, and does not object to the client " + c.cfg.OIDC.ClientID}
	site := "http://" + c.cfg.Listen
	if c.cfg.PublicURL != nil {
		site = c.cfg.PublicURL.String()
		step.Detail += "; its redirect URI must be " + site + sso.CallbackPath
	} else {
		step.Advice = "Without public_url, the redirect URI is " + sso.CallbackPath + " on whatever address people type. The provider must know each."
	}
	if advice, err := sso.New(*c.cfg.OIDC, time.Now).Check(ctx, site); err != nil {
		c.fail(step.Name, err, advice)
		return
	}
	c.show(step)
}
