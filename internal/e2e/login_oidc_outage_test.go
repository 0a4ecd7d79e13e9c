package e2e

import (
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"

	"roledav/internal/lab"
	"roledav/internal/lab/drive"
)

// hangUp stands for a status, at an endpoint that closes the connection.
const hangUp = -1

// partlyDown returns an issuer that is the provider, except that one endpoint answers with a status while that is not zero.
func partlyDown(t *testing.T, p *lab.Provider, endpoint string, status *atomic.Int64) (issuer string) {
	front := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		switch status, own := int(status.Load()), "http://"+r.Host; {
		case r.URL.Path == "/.well-known/openid-configuration":
			_ = json.NewEncoder(w).Encode(lab.Claims{
				"issuer": own, "authorization_endpoint": p.Issuer + "/authorize", "token_endpoint": p.Issuer + "/token",
				"userinfo_endpoint": own + "/userinfo", "jwks_uri": own + "/keys",
			})
		case r.URL.Path != endpoint || status == 0:
			http.Redirect(w, r, p.Issuer+r.URL.Path, http.StatusFound)
		case status == hangUp:
			panic(http.ErrAbortHandler)
		default:
			w.WriteHeader(status)
		}
	}))
	t.Cleanup(front.Close)
	return front.URL
}

func TestSingleSignOnWhileOneEndpointIsDown(t *testing.T) {
	t.Parallel()
	for endpoint, wanted := range map[string]map[int64]int{
		"/keys":     {500: 503, 502: 503, hangUp: 503},
		"/userinfo": {500: 503, 502: 503, hangUp: 503, 401: 401, 403: 401},
	} {
		t.Run(endpoint[1:], func(t *testing.T) {
			t.Parallel()
			var status atomic.Int64
			p := lab.NewProvider(t)
			issuer := partlyDown(t, p, endpoint, &status)
			d := drive.Start(t, drive.SideBySide+strings.Replace(p.TOML(), p.Issuer, issuer, 1), drive.Options{})
			login := func() *drive.Response {
				v := beginSSO(d, p, "bob", "/")
				v.IDToken["iss"], v.UserInfo["preferred_username"] = issuer, "bob"
				delete(v.IDToken, "preferred_username")
				return v.returnTo(d)
			}
			for answer, want := range wanted {
				status.Store(answer)
				if back := login(); back.Status != want || sessionFrom(d, back) != nil {
					t.Errorf("after %d from the provider, the status is %d and not %d, or a session began", answer, back.Status, want)
				}
			}
			status.Store(0)
			login().Want(303)
			if !t.Failed() {
				awaitAudit(t, d, `"action":"login","result":"failed"`)
			}
		})
	}
}
