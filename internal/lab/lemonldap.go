package lab

import (
	"crypto/x509"
	"encoding/json"
	"encoding/pem"
	"fmt"
	"os"
	"path/filepath"
	"testing"
)

// A LemonLDAP is LemonLDAP::NG as an OpenID Connect provider. Its demonstration
// accounts dwho, rtyler and msmith each have their name as their password.
type LemonLDAP struct {
	Issuer string
	*Process
}

const lemonINI = `[all]
logger = Lemonldap::NG::Common::Logger::Std
logLevel = warn
[configuration]
type = File
dirName = %s
[portal]
staticPrefix = /static
templateDir = /usr/share/lemonldap-ng/portal/templates
languages = en
`

// lemonApp is the portal with the scripts and styles that a web server would serve beside it.
const lemonApp = `use Plack::Builder; use Lemonldap::NG::Portal::Main;
builder {
  enable "Static", path => qr{^/static/}, root => "/usr/share/lemonldap-ng/portal/htdocs/";
  enable "Static", path => qr{^/javascript/}, root => "/usr/share/";
  Lemonldap::NG::Portal::Main->run({});
}`

// NewLemonLDAP starts a provider for one test, whose client has one redirect URI.
func NewLemonLDAP(t testing.TB, callback string) *LemonLDAP {
	t.Helper()
	if _, err := os.Stat("/usr/share/lemonldap-ng/portal/templates"); err != nil {
		unmet(t, "LemonLDAP::NG is missing: install the Debian package liblemonldap-ng-portal-perl")
	}
	dir, address, key := t.TempDir(), fmt.Sprintf("127.0.0.1:%d", FreePort(t)), newKey(t)
	public, err := x509.MarshalPKIXPublicKey(&key.PublicKey)
	must(t, err)
	l := &LemonLDAP{Issuer: "http://" + address}
	sessions := Claims{"Directory": t.TempDir(), "LockDirectory": t.TempDir()}
	const rp = "oidcRPMetaDataOptions"
	conf, err := json.Marshal(Claims{
		"cfgNum": 1, "cfgDate": 1, "key": "test", "portal": l.Issuer + "/", "domain": "127.0.0.1", "cookieName": "llng", "securedCookie": 0,
		"authentication": "Demo", "userDB": "Same", "passwordDB": "Null", "registerDB": "Null", "whatToTrace": "uid", "notification": 0,
		"locationRules": Claims{"127.0.0.1": Claims{"default": "accept"}}, "localSessionStorage": "",
		"globalStorage": "Apache::Session::File", "globalStorageOptions": sessions,
		"persistentStorage": "Apache::Session::File", "persistentStorageOptions": sessions,
		"issuerDBOpenIDConnectActivation": 1, "oidcServiceMetaDataIssuer": l.Issuer, "oidcServiceKeyIdSig": "k1",
		"oidcServicePrivateKeySig":   string(pem.EncodeToMemory(&pem.Block{Type: "RSA PRIVATE KEY", Bytes: x509.MarshalPKCS1PrivateKey(key)})),
		"oidcServicePublicKeySig":    string(pem.EncodeToMemory(&pem.Block{Type: "PUBLIC KEY", Bytes: public})),
		"oidcRPMetaDataExportedVars": Claims{"rp": Claims{"preferred_username": "uid"}},
		rp: Claims{"rp": Claims{
			rp + "ClientID": ClientID, rp + "ClientSecret": ClientSecret, rp + "RedirectUris": callback,
			rp + "BypassConsent": 1, rp + "IDTokenSignAlg": "RS256", rp + "RequirePKCE": 1,
		}},
	})
	must(t, err)
	ini := filepath.Join(dir, "ini")
	must(t, os.WriteFile(filepath.Join(dir, "lmConf-1.json"), conf, 0o600))
	must(t, os.WriteFile(ini, fmt.Appendf(nil, lemonINI, dir), 0o600))
	// A browser opens connections ahead of need, and Plack's own server would wait on the first of them.
	Need(t, "starman", "starman")
	app := filepath.Join(dir, "app.psgi")
	must(t, os.WriteFile(app, []byte(lemonApp), 0o600))
	cmd := command("starman", "--listen", address, "--workers", "10", "--preload-app", "--disable-keepalive", app)
	cmd.Env = append(os.Environ(), "LLNG_DEFAULTCONFFILE="+ini)
	l.Process = Start(t, cmd, address)
	return l
}

// TOML returns the [oidc] section of a configuration for this provider.
func (l *LemonLDAP) TOML() string { return oidcSection(l.Issuer) }
