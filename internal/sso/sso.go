// Package sso asks an OpenID Connect provider who a person is, by the code flow
// with PKCE, state and nonce. It keeps nothing of a login under way: the browser
// carries that, so one server can finish what another began. It must not know
// the directory, sessions or cookies.
package sso

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"sync/atomic"
	"time"

	"github.com/coreos/go-oidc/v3/oidc"
	"golang.org/x/oauth2"
	"golang.org/x/sync/singleflight"
)

// CallbackPath is where the provider sends the browser back to.
const CallbackPath = "/login/oidc/callback"

const (
	timeout   = 10 * time.Second // for each request to the provider
	maxAnswer = 1 << 20

	// A new signing key is fetched when it is first met. This bounds how long a withdrawn one is trusted.
	rediscoverAfter = time.Hour
)

// Config names a provider, and this server as its client.
type Config struct {
	Issuer                 string
	ClientID, ClientSecret string
	NameClaim              string // the claim that holds the login name
}

var (
	// ErrUnavailable matches a provider that cannot be asked, for now.
	ErrUnavailable = errors.New("the provider of single sign-on is unavailable")
	// ErrRefused matches an answer that proves nobody. Its text is for the log.
	ErrRefused = errors.New("single sign-on was refused")
	// ErrStale matches an answer to a login that this browser did not begin, or began too long ago.
	ErrStale = fmt.Errorf("%w: the state is not that of a login under way in this browser", ErrRefused)
)

// A Provider is safe for concurrent use.
type Provider struct {
	cfg     Config
	now     func() time.Time
	client  *http.Client
	known   atomic.Pointer[discovery]
	flights singleflight.Group
}

// A discovery is what the provider said of itself.
type discovery struct {
	*oidc.Provider
	at time.Time
}

// New does not contact the provider, so a server starts while that is down.
func New(cfg Config, now func() time.Time) *Provider {
	return &Provider{cfg: cfg, now: now, client: &http.Client{Timeout: timeout, Transport: boundedTransport{}}}
}

// boundedTransport limits answers, which the libraries read whole. It makes a 5xx to
// a GET an error like no answer at all, because go-oidc keeps a status only as text.
type boundedTransport struct{}

func (boundedTransport) RoundTrip(r *http.Request) (*http.Response, error) {
	answer, err := http.DefaultTransport.RoundTrip(r)
	if err != nil {
		return nil, err
	}
	if r.Method == http.MethodGet && answer.StatusCode >= http.StatusInternalServerError {
		_ = answer.Body.Close() // it is not read
		return nil, errors.New(answer.Status)
	}
	answer.Body = http.MaxBytesReader(nil, answer.Body, maxAnswer)
	return answer, nil
}

func (p *Provider) discover(ctx context.Context) (*discovery, error) {
	if d := p.known.Load(); d != nil && p.now().Sub(d.at) < rediscoverAfter {
		return d, nil
	}
	shared, err, _ := p.flights.Do("", func() (any, error) {
		provider, err := oidc.NewProvider(oidc.ClientContext(context.WithoutCancel(ctx), p.client), p.cfg.Issuer)
		if err != nil {
			return nil, err
		}
		d := &discovery{provider, p.now()}
		p.known.Store(d)
		return d, nil
	})
	if d, ok := shared.(*discovery); ok {
		return d, nil
	}
	return nil, brief{ErrUnavailable, err}
}

func (p *Provider) oauth(d *discovery, callback string) *oauth2.Config {
	scopes := []string{oidc.ScopeOpenID, "profile"}
	if p.cfg.NameClaim == "email" { // some providers refuse a scope that the client was not given
		scopes = append(scopes, "email")
	}
	return &oauth2.Config{ClientID: p.cfg.ClientID, ClientSecret: p.cfg.ClientSecret, Endpoint: d.Endpoint(), RedirectURL: callback, Scopes: scopes}
}

// A brief is an error of a kind, with the start of its cause: the libraries quote whole pages.
type brief struct{ kind, cause error }

func (b brief) Error() string   { return fmt.Sprintf("%v: %.300v", b.kind, b.cause) }
func (b brief) Unwrap() []error { return []error{b.kind, b.cause} }

func refuse(format string, args ...any) error { return brief{ErrRefused, fmt.Errorf(format, args...)} }
