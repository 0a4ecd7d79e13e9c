package lab

import (
	"crypto"
	"crypto/rand"
	"crypto/rsa"
	"crypto/sha256"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"sync"
	"testing"
	"time"
)

// The client that each of the lab's OpenID Connect providers knows.
const (
	ClientID     = "roledav"
	ClientSecret = "client-secret" //nolint:gosec // of a fixture
)

func oidcSection(issuer string) string {
	return fmt.Sprintf("[oidc]\nissuer = %q\nclient_id = %q\nclient_secret = %q\n", issuer, ClientID, ClientSecret)
}

// Claims are the members of a JSON object.
type Claims map[string]any

// A Provider imitates an OpenID Connect provider, to give answers that a real one would not.
// It insists on the client's secret, the redirect URI and PKCE.
type Provider struct {
	Issuer string

	t      testing.TB
	mu     sync.Mutex
	key    *rsa.PrivateKey
	keyID  string
	down   bool
	grants map[string]*Grant // by code, which is also the access token
}

// A Grant is what a Provider will answer for one code. A test may change it before the code is redeemed.
type Grant struct {
	Callback *url.URL // where the browser goes, with the code and the state
	IDToken  Claims
	UserInfo Claims
	Signing  string // "" for a good signature, "forged" or "none"
	Reusable bool   // the provider wrongly takes the code more than once
	Posted   bool   // it wants the client's secret in the form, and not in the header

	request  url.Values
	redeemed bool
}

// NewProvider starts a provider for one test.
func NewProvider(t testing.TB) *Provider {
	t.Helper()
	p := &Provider{t: t, grants: map[string]*Grant{}}
	p.RotateKey()
	server := httptest.NewServer(http.HandlerFunc(p.serve))
	t.Cleanup(server.Close)
	p.Issuer = server.URL
	return p
}

// TOML returns the [oidc] section of a configuration for this provider.
func (p *Provider) TOML() string { return oidcSection(p.Issuer) }

func newKey(t testing.TB) *rsa.PrivateKey {
	key, err := rsa.GenerateKey(rand.Reader, 2048)
	if err != nil {
		t.Error(err)
	}
	return key
}

// RotateKey replaces the signing key.
func (p *Provider) RotateKey() {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.key, p.keyID = newKey(p.t), rand.Text()
}

// SetDown makes every answer a 502, or ends that.
func (p *Provider) SetDown(down bool) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.down = down
}

// Authorize stands for a person's visit to the address to which the client sent them.
func (p *Provider) Authorize(address, name string) *Grant {
	p.t.Helper()
	query, ours := strings.CutPrefix(address, p.Issuer+"/authorize?")
	request, err := url.ParseQuery(query)
	if err != nil || !ours || request.Get("response_type") != "code" || request.Get("client_id") != ClientID ||
		request.Get("code_challenge_method") != "S256" || request.Get("state") == "" || request.Get("nonce") == "" {
		p.t.Fatalf("%q is no request for a code with PKCE, state and nonce", address)
	}
	code := rand.Text()
	callback, err := url.Parse(request.Get("redirect_uri") + "?" + url.Values{"code": {code}, "state": {request.Get("state")}}.Encode())
	must(p.t, err)
	g := &Grant{Callback: callback, request: request, UserInfo: Claims{"sub": "sub-" + name}, IDToken: Claims{
		"iss": p.Issuer, "aud": ClientID, "sub": "sub-" + name, "nonce": request.Get("nonce"), "preferred_username": name,
		"iat": time.Now().Unix(), "exp": time.Now().Add(24 * time.Hour).Unix(),
	}}
	p.mu.Lock()
	defer p.mu.Unlock()
	p.grants[code] = g
	return g
}

func (p *Provider) serve(w http.ResponseWriter, r *http.Request) {
	p.mu.Lock()
	defer p.mu.Unlock()
	status, answer := http.StatusOK, Claims{}
	switch bearer := p.grants[strings.TrimPrefix(r.Header.Get("Authorization"), "Bearer ")]; {
	case p.down:
		status = http.StatusBadGateway
	case r.URL.Path == "/.well-known/openid-configuration":
		answer = Claims{
			"issuer": p.Issuer, "authorization_endpoint": p.Issuer + "/authorize", "token_endpoint": p.Issuer + "/token",
			"userinfo_endpoint": p.Issuer + "/userinfo", "jwks_uri": p.Issuer + "/keys",
			"id_token_signing_alg_values_supported": []string{"RS256", "none"},
		}
	case r.URL.Path == "/keys":
		answer["keys"] = []Claims{{"kty": "RSA", "use": "sig", "kid": p.keyID, "e": "AQAB", "n": base64URL(p.key.N.Bytes())}}
	case r.URL.Path == "/token":
		r.Body = http.MaxBytesReader(w, r.Body, 1<<16)
		status, answer = p.redeem(r)
	case r.URL.Path == "/userinfo" && bearer != nil:
		answer = bearer.UserInfo
	default:
		status = http.StatusNotFound
	}
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(status)
	_, _ = w.Write(p.marshal(answer))
}

func (p *Provider) redeem(r *http.Request) (status int, answer Claims) {
	code, proof := r.PostFormValue("code"), sha256.Sum256([]byte(r.PostFormValue("code_verifier")))
	g := p.grants[code]
	id, secret, _ := r.BasicAuth()
	if g != nil && g.Posted {
		id, secret = r.PostFormValue("client_id"), r.PostFormValue("client_secret")
	}
	if id != ClientID || secret != ClientSecret {
		return http.StatusUnauthorized, Claims{"error": "invalid_client"}
	}
	if g == nil || g.redeemed && !g.Reusable ||
		base64URL(proof[:]) != g.request.Get("code_challenge") || r.PostFormValue("redirect_uri") != g.request.Get("redirect_uri") {
		return http.StatusBadRequest, Claims{"error": "invalid_grant"}
	}
	g.redeemed = true
	return http.StatusOK, Claims{"token_type": "Bearer", "access_token": code, "id_token": p.sign(g)}
}

func (p *Provider) sign(g *Grant) string {
	body := func(algorithm string) string {
		return base64URL(p.marshal(Claims{"alg": algorithm, "kid": p.keyID})) + "." + base64URL(p.marshal(g.IDToken))
	}
	key := p.key
	switch g.Signing {
	case "none":
		return body("none") + "."
	case "forged":
		key = newKey(p.t)
	}
	sum := sha256.Sum256([]byte(body("RS256")))
	signature, err := rsa.SignPKCS1v15(nil, key, crypto.SHA256, sum[:])
	if err != nil {
		p.t.Error(err)
	}
	return body("RS256") + "." + base64URL(signature)
}

func (p *Provider) marshal(c Claims) []byte {
	text, err := json.Marshal(c)
	if err != nil {
		p.t.Error(err)
	}
	return text
}

func base64URL(b []byte) string { return base64.RawURLEncoding.EncodeToString(b) }
