package web_test

import (
	"testing"

	"roledav/internal/lab"
	"roledav/internal/lab/drive"
	"roledav/internal/sso"
)

func TestLoginAtARealProvider(t *testing.T) {
	d := drive.Start(t, drive.SideBySide, drive.Options{Slapd: lab.NewSlapd(t)})
	b := newBrowser(t, d.URL)
	provider := lab.NewLemonLDAP(t, d.URL+sso.CallbackPath)
	d.AddPerson("dwho", "b").Put("/B/by WebDAV.txt", "private").Want(201)
	d.Reload(drive.SideBySide + provider.TOML() + "require_sso = true\n")
	d.As("dwho").Get("/B/by WebDAV.txt").Want(401)
	if advice, err := sso.New(*d.Config.OIDC, d.Now).Check(t.Context(), d.URL); err != nil {
		t.Errorf("%v: %s", err, advice)
	}

	b.open("/?path=/B")
	b.click("Log in with single sign-on")
	b.see("body", "Authentication required") // the provider's last script writes it
	b.enter("user", "dwho")
	b.enter("password", "dwho")
	b.press("\r")
	b.rows("by WebDAV.txt")

	b.click("Connect this drive", "Make a key for this device")
	b.enter("name", "laptop")
	b.click("Make the key")
	b.see("dialog", "Copy your key now")
	key := await(b, func(key string) bool { return key != "" }, "document.querySelector('dialog input').value")
	d.Login("dwho", key).Get("/B/by WebDAV.txt").Want(200)
}
