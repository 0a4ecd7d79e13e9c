package main

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"testing"

	"roledav/internal/lab"
	"roledav/internal/lab/drive"
)

func TestCheckTriesTheProvider(t *testing.T) {
	t.Parallel()
	p := lab.NewProvider(t)
	d := drive.Prepare(t, "public_url = 'https://files.example.org'\n"+drive.SideBySide+p.TOML(), drive.Options{})
	d.Run("check").Want(0, "ok      single sign-on", "https://files.example.org/login/oidc/callback")
	d.Configure(drive.SideBySide + strings.Replace(p.TOML(), lab.ClientSecret, "wrong", 1))
	d.Run("check").Want(1, "FAILED  single sign-on", "invalid_client", "client_secret")
	d.Configure(drive.SideBySide + strings.Replace(p.TOML(), p.Issuer, p.Issuer+"/", 1))
	d.Run("check").Want(1, `set issuer = "`+p.Issuer+`"`)
	p.SetDown(true)
	d.Run("check").Want(1, "502", "that the provider is running")
}

func TestExplainSaysThatAnAccountHasExpired(t *testing.T) {
	t.Parallel()
	d := drive.Prepare(t, drive.SideBySide, drive.Options{Slapd: lab.NewSlapd(t, lab.PersonLDIF("old", "objectClass: shadowAccount", "shadowExpire: 1"))})
	d.Run("explain", "old", "file.read", "B").Want(2, "old can do nothing: the account has expired")
	d.Run("explain", "stranger", "file.read", "B").Want(2, "there is no user")
}

func TestReloadKeepsSecretsThatOnlyRootReads(t *testing.T) {
	t.Parallel()
	lab.NeedRoot(t, "it acts as another user")
	slapd, p := drive.Directory(t), lab.NewProvider(t)
	for name, line := range map[string]string{"beside the configuration": "", "named": "bind_password_file = 'bind_password'"} {
		t.Run(name, func(t *testing.T) {
			people := regexp.MustCompile(`(?m)^bind_password.*$`).ReplaceAllString(slapd.TOML(), line) +
				regexp.MustCompile(`(?m)^client_secret.*$`).ReplaceAllString(p.TOML(), "client_secret_file = 'client_secret'")
			d := drive.Prepare(t, drive.SideBySide, drive.Options{NoLDAP: true})
			must(t, os.WriteFile(filepath.Join(d.Dir, "bind_password"), []byte(slapd.BindPassword), 0o600))
			must(t, os.WriteFile(filepath.Join(d.Dir, "client_secret"), []byte(lab.ClientSecret), 0o600))
			d.Configure(drive.SideBySide + people)
			data := filepath.Join(d.Dir, "data")
			must(t, os.Mkdir(data, 0o750))
			must(t, os.Chown(data, 64123, 64123))
			must(t, os.Chmod(d.Dir, 0o755))
			must(t, os.Chmod(d.ConfigFile, 0o644))
			server := serve(t, d.Command("serve"))
			for i, root := range []string{"First", "Second"} {
				d.Configure(drive.SideBySide + people + "[roles.new]\ngroups = 'b'\nallow = ['access', 'upload']\nroot = '" + root + "'\n")
				server.signal(syscall.SIGHUP)
				lab.Eventually(t, "it reloaded", func() bool { return strings.Count(server.output(), "reloaded the configuration") > i })
				d.As("bob").Put("/"+root+"/a", "text").Want(201)
			}
			server.await("a change in it needs a restart")
			server.stop()
		})
	}
}
