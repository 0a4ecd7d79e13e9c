package e2e

import (
	"fmt"
	"net/http"
	"os"
	"strings"
	"testing"
	"time"

	"roledav/internal/credential"
	"roledav/internal/lab"
	"roledav/internal/lab/drive"
)

const withEmergency = drive.SideBySide + "\n[users.lee]\ngroups = ['b']\n"

// An ssoVisit is a browser between the start of a login and its callback.
type ssoVisit struct {
	*lab.Grant
	cookie string // a whole header line
}

func beginSSO(d *drive.Drive, p *lab.Provider, name, next string) *ssoVisit {
	started := d.Visitor().Visit(drive.Query("/login/oidc", "next", next)).Want(303)
	cookie, _, _ := strings.Cut(started.Header.Get("Set-Cookie"), ";")
	return &ssoVisit{p.Authorize(started.Header.Get("Location"), name), "Cookie: " + cookie}
}

func (v *ssoVisit) returnTo(d *drive.Drive) *drive.Response {
	return d.Visitor().With(v.cookie).Visit(v.Callback.RequestURI())
}

func (v *ssoVisit) setParameter(name, value string) {
	query := v.Callback.Query()
	query.Set(name, value)
	v.Callback.RawQuery = query.Encode()
}

func formLogin(d *drive.Drive, name string) *drive.Response {
	return d.Visitor().Request(http.MethodPost, "/login", strings.NewReader("name="+name+"&password="+lab.Password(name)),
		"Content-Type: application/x-www-form-urlencoded")
}

// sessionFrom returns the browser that an answer logged in, or nil.
func sessionFrom(d *drive.Drive, r *drive.Response) *drive.Client {
	for _, line := range r.Header.Values("Set-Cookie") {
		if cookie, _, _ := strings.Cut(line, ";"); strings.HasPrefix(cookie, credential.Cookie+"=") {
			return d.Visitor().With("Cookie: " + cookie)
		}
	}
	return nil
}

// awaitAudit waits until the audit log has a text.
func awaitAudit(t *testing.T, d *drive.Drive, text string) {
	t.Helper()
	for deadline := time.Now().Add(time.Minute); ; time.Sleep(10 * time.Millisecond) {
		log, err := os.ReadFile(d.Config.AuditLog)
		if strings.Contains(string(log), text) {
			return
		}
		if time.Now().After(deadline) {
			t.Fatalf("the audit log lacks %q (%v):\n%s", text, err, log)
		}
	}
}

func TestSingleSignOnIsTheSamePerson(t *testing.T) {
	t.Parallel()
	p := lab.NewProvider(t)
	d := drive.Start(t, drive.SideBySide+p.TOML(), drive.Options{TLS: true})
	d.As("bob").Put("/B/mine", "text").Want(201)
	for next, want := range map[string]string{
		"/?path=/B&q=a b;ü": "/?path=/B&q=a b;ü", "//other.test/": "/", "https://other.test/": "/", `/\other.test`: "/",
		"/\t/other.test": "/", "/?" + strings.Repeat("x", 5000): "/",
	} {
		v := beginSSO(d, p, "Bob", next)
		back := v.returnTo(d).Want(303)
		if got := back.Header.Get("Location"); got != want || !strings.HasPrefix(v.cookie, "Cookie: __Host-") {
			t.Errorf("from %.40q with %.40q, bob came to %q", next, v.cookie, got)
		}
		sessionFrom(d, back).Get("/B/mine").Want(200)
	}
	sessionFrom(d, beginSSO(d, p, "bea", "/").returnTo(d)).Get("/B/mine").Want(404)
	awaitAudit(t, d, `"via":"oidc"`)

	v := beginSSO(d, p, "bob", "/")
	delete(v.IDToken, "preferred_username")
	v.UserInfo["preferred_username"] = "bob"
	v.returnTo(d).Want(303)

	v = beginSSO(d, p, "bob", "/")
	v.Posted = true
	v.returnTo(d).Want(303)

	p.RotateKey()
	beginSSO(d, p, "bob", "/").returnTo(d).Want(303)
}

func TestSingleSignOnRefuses(t *testing.T) {
	t.Parallel()
	p := lab.NewProvider(t)
	slapd := lab.NewSlapd(t, lab.PersonLDIF("off", "pwdAccountLockedTime: 000001010000Z"), lab.PersonLDIF("lee"))
	d := drive.Start(t, withEmergency+p.TOML(), drive.Options{Slapd: slapd})
	claim := func(name string, value any) func(*ssoVisit) { return func(v *ssoVisit) { v.IDToken[name] = value } }
	named := func(name string) func(*ssoVisit) { return claim("preferred_username", name) }
	const stale = "the state is not that of a login"
	for name, c := range map[string]struct {
		change func(*ssoVisit)
		reason string
	}{
		"wrong state":          {func(v *ssoVisit) { v.setParameter("state", "other") }, stale},
		"no state":             {func(v *ssoVisit) { v.setParameter("state", "") }, stale},
		"another browser":      {func(v *ssoVisit) { v.cookie = beginSSO(d, p, "bea", "/").cookie }, stale},
		"no cookie":            {func(v *ssoVisit) { v.cookie = "Cookie: a=b" }, stale},
		"a changed cookie":     {func(v *ssoVisit) { v.cookie = strings.Replace(v.cookie, "next=", "next=%2Fx", 1) }, stale},
		"too late":             {func(*ssoVisit) { d.Advance(31 * time.Minute) }, stale},
		"another's code":       {func(v *ssoVisit) { v.setParameter("code", beginSSO(d, p, "ada", "/").Callback.Query().Get("code")) }, "invalid_grant"},
		"denied":               {func(v *ssoVisit) { v.setParameter("error", "access_denied") }, "access_denied"},
		"answer's issuer":      {func(v *ssoVisit) { v.setParameter("iss", "https://other.test") }, "names the issuer"},
		"wrong nonce":          {claim("nonce", "other"), "nonce of another login"},
		"no nonce":             {claim("nonce", nil), "nonce of another login"},
		"wrong audience":       {claim("aud", "other"), "expected audience"},
		"wider audience":       {claim("aud", []string{lab.ClientID, "other"}), "is for the audience"},
		"wrong party":          {claim("azp", "wiki"), "wiki"},
		"wrong issuer":         {claim("iss", "https://other.test"), "different provider"},
		"expired":              {claim("exp", time.Now().Add(-time.Minute).Unix()), "token is expired"},
		"wrong signature":      {func(v *ssoVisit) { v.Signing = "forged" }, "failed to verify signature"},
		"no signature":         {func(v *ssoVisit) { v.Signing = "none" }, "unexpected signature algorithm"},
		"no name":              {claim("preferred_username", 7), "sent no claim"},
		"another's user info":  {func(v *ssoVisit) { named("")(v); v.UserInfo = lab.Claims{"sub": "x", "preferred_username": "bob"} }, "another subject"},
		"missing":              {named("stranger"), "no such account"},
		"disabled":             {named("off"), "account is disabled"},
		"a local account":      {named("lee"), "a local account has the same name"},
		"a look-alike":         {named("ｂob"), "ｂob"},
		"a name with a space":  {named("bob "), `"bob "`},
		"a name with a prefix": {named(`x\bob`), `x\\bob`},
		"a pattern":            {named("bo*"), "bo*"},
	} {
		v := beginSSO(d, p, "bob", "/")
		c.change(v)
		if back := v.returnTo(d); back.Status != http.StatusUnauthorized || sessionFrom(d, back) != nil {
			t.Errorf("%s: status %d, %v", name, back.Status, back.Header)
		}
		awaitAudit(t, d, c.reason)
	}

	// A code is good once, even with a copy of the cookie and a provider that would take it again.
	for _, reusable := range []bool{false, true} {
		v := beginSSO(d, p, "bob", "/")
		v.Reusable = reusable
		v.returnTo(d).Want(303)
		d.Sweep()
		if sessionFrom(d, v.returnTo(d).Want(401)) != nil {
			t.Error("a replayed code started a session")
		}
	}
}

func TestSingleSignOnByAddress(t *testing.T) {
	t.Parallel()
	p, slapd := lab.NewProvider(t), lab.NewSlapd(t, lab.PersonLDIF("eve", "mail: eve@example.org"), lab.GroupLDIF("x", "eve"))
	d := drive.Start(t, "[roles.x]\ngroups = 'x'\nroot = 'X'\nallow = 'access'\n"+p.TOML()+"name_claim = 'email'\n"+
		slapd.TOML()+"login_attribute = ['uid', 'mail']\n", drive.Options{})
	for verified, want := range map[any]int{true: 303, nil: 303, false: 401, "false": 401} {
		v := beginSSO(d, p, "somebody", "/")
		v.IDToken["email"], v.IDToken["email_verified"] = "Eve@example.org", verified
		v.returnTo(d).Want(want)
	}
}

// The two servers share nothing but the configuration, so they can have passed nothing to each other.
func TestSingleSignOnEndsOnAnotherServer(t *testing.T) {
	t.Parallel()
	p := lab.NewProvider(t)
	first, second := drive.Start(t, drive.SideBySide+p.TOML(), drive.Options{}), drive.Start(t, drive.SideBySide+p.TOML(), drive.Options{})
	v := beginSSO(first, p, "bob", "/")
	first.Stop()
	sessionFrom(second, v.returnTo(second).Want(303)).API(http.MethodGet, "/me", nil).Want(200)
}

// The drive's two servers take the requests in turn.
func TestSingleSignOnInACluster(t *testing.T) {
	t.Parallel()
	p := lab.NewProvider(t)
	d := drive.Start(t, drive.SideBySide+p.TOML()+fmt.Sprintf("require_sso = true\n[cluster]\ndatabase = %q\ntakeover_after = '2m'\ndrain_time = '0s'\n",
		lab.NewDatabase(t)), drive.Options{})
	v := beginSSO(d, p, "bob", "/")
	v.Reusable = true
	bob := sessionFrom(d, v.returnTo(d).Want(303))
	for range 2 {
		v.returnTo(d).Want(401)
	}
	for range 2 {
		bob.API(http.MethodGet, "/me", nil).Want(200)
	}
}

func TestLoginsUnderWayAreFew(t *testing.T) {
	t.Parallel()
	d := drive.Start(t, drive.SideBySide+lab.NewProvider(t).TOML(), drive.Options{})
	set := d.Visitor().With("Cookie: roledav_login_a=1; other=1; roledav_login_b=1; roledav_login_c=1").Visit("/login/oidc").Want(303).Header.Values("Set-Cookie")
	if len(set) != 2 || !strings.HasPrefix(set[0], "roledav_login_a=;") || !strings.Contains(set[1], "HttpOnly") {
		t.Errorf("a fourth login sets %q", set)
	}
}

func TestRequireSSO(t *testing.T) {
	t.Parallel()
	p := lab.NewProvider(t)
	d := drive.Start(t, withEmergency+p.TOML(), drive.Options{Slapd: lab.NewSlapd(t)})
	d.Local("lee")
	d.As("bob").Put("/B/a", "text").Want(201)
	earlier, local := sessionFrom(d, formLogin(d, "bob")), sessionFrom(d, formLogin(d, "lee"))
	binds := d.Slapd.Binds("bob")

	d.Reload(withEmergency + p.TOML() + "require_sso = true\n")
	d.As("bob").Get("/B/a").Want(401)
	d.As("bob").API(http.MethodPost, "/keys", map[string]string{"name": "k"}).Want(401)
	formLogin(d, "bob").Want(401)
	earlier.Get("/B/a").Want(401)
	local.API(http.MethodGet, "/me", nil).Want(200)
	if d.Slapd.Binds("bob") != binds {
		t.Error("a password reached the directory")
	}
	key := sessionFrom(d, beginSSO(d, p, "bob", "/").returnTo(d)).NewKey()

	v := beginSSO(d, p, "bob", "/")
	p.SetDown(true)
	v.returnTo(d).Want(503)
	d.Restart()
	d.Visitor().Visit("/login/oidc").Want(503)
	d.Login("bob", key.Secret).Get("/B/a").Want(200)
	formLogin(d, "lee").Want(303)
	p.SetDown(false)
	beginSSO(d, p, "bob", "/").returnTo(d).Want(303)
}
