package sso

import (
	"context"
	"crypto/rand"
	"crypto/tls"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"

	"github.com/coreos/go-oidc/v3/oidc"
	"golang.org/x/oauth2"
)

// Check tries all that can be tried without a person: the discovery, the signing
// keys and the client's secret. With an error comes what to change.
func (p *Provider) Check(ctx context.Context, site string) (advice string, err error) {
	d, err := p.discover(ctx)
	if other, ok := errors.AsType[*oidc.IssuerMismatchError](err); ok {
		return fmt.Sprintf("If that is the provider you mean, set issuer = %q. A slash at the end counts.", other.Discovered), other
	}
	if _, ok := errors.AsType[*tls.CertificateVerificationError](err); ok {
		return "Add the authority of the provider's certificate to those that this machine trusts.", err
	}
	if err != nil {
		return "Check issuer, and that the provider is running. Until then, only local accounts and keys are sure to work.", err
	}
	if err := p.checkKeys(ctx, d); errors.Is(err, ErrUnavailable) {
		return "Check that the provider is running, and that this machine can reach the address of its signing keys.", err
	} else if err != nil {
		return "Give the provider a key pair with which to sign ID tokens, such as RS256.", err
	}
	if err := p.checkClient(ctx, d, site); err != nil {
		return "Check client_id and client_secret against the client at the provider.", err
	}
	return "", nil
}

func (p *Provider) checkKeys(ctx context.Context, d *discovery) error {
	var meta struct {
		Address string `json:"jwks_uri"`
	}
	if err := d.Claims(&meta); err != nil {
		return err
	} else if meta.Address == "" {
		return errors.New("the provider names no address for its signing keys")
	}
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, meta.Address, nil)
	if err != nil {
		return err
	}
	answer, err := p.client.Do(request)
	if err != nil {
		return brief{ErrUnavailable, err}
	}
	defer func() { _ = answer.Body.Close() }()
	body, err := io.ReadAll(answer.Body)
	if answer.StatusCode != http.StatusOK {
		err = errors.New(answer.Status)
	}
	if err != nil {
		return brief{ErrUnavailable, fmt.Errorf("%s: %w", meta.Address, err)}
	}
	var set struct {
		Keys []json.RawMessage `json:"keys"`
	}
	if json.Unmarshal(body, &set) != nil || len(set.Keys) == 0 {
		return fmt.Errorf("%s shows no signing key", meta.Address)
	}
	return nil
}

// checkClient redeems a code that does not exist. A provider that accepts the
// client, in either way of sending its secret, objects only to the code.
func (p *Provider) checkClient(ctx context.Context, d *discovery, site string) (err error) {
	client := p.oauth(d, site+CallbackPath)
	for _, client.Endpoint.AuthStyle = range authStyles {
		_, err = client.Exchange(oidc.ClientContext(ctx, p.client), rand.Text(), oauth2.VerifierOption(oauth2.GenerateVerifier()))
		answer, ok := errors.AsType[*oauth2.RetrieveError](err)
		if ok && answer.Response.StatusCode == http.StatusBadRequest && answer.ErrorCode != "invalid_client" && answer.ErrorCode != "unauthorized_client" {
			return nil
		}
	}
	return brief{errors.New("the provider does not accept the client"), err}
}
