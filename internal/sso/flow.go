package sso

import (
	"context"
	"encoding/json"
	"errors"
	"net/http"
	"net/url"
	"strings"

	"github.com/coreos/go-oidc/v3/oidc"
	"golang.org/x/oauth2"
)

// Start begins a login that ends at site, which has no slash at its end, and then
// leads to next. It returns what the browser must keep, and where to send it.
func (p *Provider) Start(ctx context.Context, site, next string) (l Login, address string, err error) {
	d, err := p.discover(ctx)
	if err != nil {
		return "", "", err
	}
	l = newLogin(site+CallbackPath, next, p.now())
	return l, p.oauth(d, site+CallbackPath).AuthCodeURL(l.State(), oidc.Nonce(l.nonce()), oauth2.S256ChallengeOption(l.verifier())), nil
}

// Finish checks the answer with which the browser came back, and returns the
// person's login name. An error matches ErrRefused or ErrUnavailable.
func (p *Provider) Finish(ctx context.Context, l Login, answer url.Values) (name string, err error) {
	switch {
	case answer.Get("state") != l.State() || !l.underWay(p.now()):
		return "", ErrStale
	case answer.Has("iss") && answer.Get("iss") != p.cfg.Issuer: // RFC 9207
		return "", refuse("the answer names the issuer %q", answer.Get("iss"))
	case answer.Has("error") || answer.Get("code") == "":
		return "", refuse("the provider gave no code: %q, %q", answer.Get("error"), answer.Get("error_description"))
	}
	d, err := p.discover(ctx)
	if err != nil {
		return "", err
	}
	ctx = oidc.ClientContext(ctx, p.client)
	tokens, err := p.redeem(ctx, d, l, answer.Get("code"))
	if err != nil {
		return "", classify(err)
	}
	id, said, err := p.verify(ctx, d, l, tokens)
	if err == nil && said.text(p.cfg.NameClaim) == "" && d.UserInfoEndpoint() != "" {
		said, err = userInfo(ctx, d, id, tokens) // by the specification, the code flow has the profile only there
	}
	if err != nil {
		return "", err
	}
	return said.name(p.cfg.NameClaim)
}

// authStyles are the ways of sending the client's secret. A provider does not publish which one a client has.
var authStyles = []oauth2.AuthStyle{oauth2.AuthStyleInHeader, oauth2.AuthStyleInParams}

// redeem trades a code for tokens. Left to itself, oauth2 tries the second style after any
// failure: it would send a refused code again, and then blame the client's secret.
func (p *Provider) redeem(ctx context.Context, d *discovery, l Login, code string) (tokens *oauth2.Token, err error) {
	client := p.oauth(d, l.field("callback"))
	for _, client.Endpoint.AuthStyle = range authStyles {
		tokens, err = client.Exchange(ctx, code, oauth2.VerifierOption(l.verifier()))
		if answer, refused := errors.AsType[*oauth2.RetrieveError](err); !refused || answer.ErrorCode == "invalid_grant" {
			break
		}
	}
	return tokens, err
}

// classify tells a provider that says no from one that says nothing.
func classify(err error) error {
	answer, answered := errors.AsType[*oauth2.RetrieveError](err)
	if _, unreached := errors.AsType[*url.Error](err); unreached || answered && answer.Response.StatusCode >= http.StatusInternalServerError {
		return brief{ErrUnavailable, err}
	}
	return brief{ErrRefused, err}
}

// verify checks the ID token. go-oidc sees to its signature, issuer, audience and expiry.
func (p *Provider) verify(ctx context.Context, d *discovery, l Login, tokens *oauth2.Token) (*oidc.IDToken, claims, error) {
	raw, _ := tokens.Extra("id_token").(string)
	id, err := d.Verifier(&oidc.Config{ClientID: p.cfg.ClientID, Now: p.now}).Verify(ctx, raw)
	var said claims
	if err == nil {
		err = id.Claims(&said)
	}
	switch party := said.text("azp"); {
	case err != nil && keysUnavailable(err):
		err = brief{ErrUnavailable, err}
	case err != nil:
		err = refuse("the ID token: %w", err)
	case id.Nonce != l.nonce():
		err = refuse("the ID token has the nonce of another login")
	case party != p.cfg.ClientID && (party != "" || len(id.Audience) > 1):
		err = refuse("the ID token is for the audience %q and the party %q", id.Audience, party)
	case id.Subject == "":
		err = refuse("the ID token has no subject")
	}
	return id, said, err
}

// keysUnavailable goes by the text, which is all that go-oidc keeps of an error in fetching the signing keys.
func keysUnavailable(err error) bool {
	return strings.HasPrefix(err.Error(), "failed to verify signature: fetching keys")
}

func userInfo(ctx context.Context, d *discovery, id *oidc.IDToken, tokens *oauth2.Token) (said claims, err error) {
	info, err := d.UserInfo(ctx, oauth2.StaticTokenSource(tokens))
	if err == nil {
		err = info.Claims(&said)
	}
	switch {
	case err != nil:
		return nil, classify(err)
	case info.Subject != id.Subject:
		return nil, refuse("the user info is about another subject than the ID token")
	}
	return said, nil
}

// claims are what a provider says of a person.
type claims map[string]json.RawMessage

// text returns a claim, or "" if it is missing or no text.
func (c claims) text(name string) (text string) {
	_ = json.Unmarshal(c[name], &text)
	return text
}

func (c claims) name(claim string) (string, error) {
	// Where people may enter any address, they could enter a colleague's. Some providers put the flag in quotes.
	if claim == "email" && (string(c["email_verified"]) == "false" || c.text("email_verified") == "false") {
		return "", refuse("the provider has not verified the address %q", c.text(claim))
	}
	if name := c.text(claim); name != "" {
		return name, nil
	}
	return "", refuse("the provider sent no claim %q: have it send that, or set name_claim", claim)
}
