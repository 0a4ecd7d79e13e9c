package files

import (
	"strings"
	"testing"

	"roledav/authz"
)

func TestExplainNamesTheRoleOrTheNearestMiss(t *testing.T) {
	w := newOffice(t, func(c *authz.Config) {
		c.Permissions = map[authz.Permission]authz.Definition{"invoice.approve": {Flag: authz.View}}
		officeRole("c", func(r *authz.Role) { r.Extensions = []string{"pdf"} })(c)
		officeRole("readers", func(r *authz.Role) {
			r.Policies = []authz.Policy{{Allow: []string{"invoice.approve"}, Types: []string{"application/pdf"}}}
		})(c)
	})
	for name, flags := range map[string]authz.Flags{"/B/bill.pdf": authz.View, "/B/plan.txt": authz.View, "/B/logo.png": authz.Attach, "/B/own.txt": 0} {
		w.put("bob", name, "text")
		w.flag(name, flags)
	}
	for _, c := range []struct {
		caller, user string
		permission   authz.Permission
		name         string
		allowed      bool
		words        string
	}{
		{"bea", "", "file.read", "/B/plan.txt", true, "grants file.read"},
		{"bea", "bea", "file.write", "/B/plan.txt", false, "none of its flags"},
		{"bea", "", "file.attach", "/B/logo.png", true, "grants file.attach"},
		{"bea", "", "file.add", "/B/new.txt", true, "grants file.add"},
		{"bea", "", "file.add", "/B", true, "grants file.add"},
		{"bea", "", "file.add", "/", false, "outside"},
		{"bea", "", "folder.add", "/B", false, "does not grant folder.add"},
		{"bea", "", "folder.read", "/B", true, "grants folder.read"},
		{"bea", "", "file.delete", "/B", true, "own files in this folder"},
		{"cam", "", "file.add", "/C", true, "only the extensions pdf"},
		{"cam", "", "file.add", "/C/new.txt", false, "only the extensions pdf"},
		{"rex", "", "invoice.approve", "/B/bill.pdf", true, "policy"},
		{"rex", "", "invoice.approve", "/B/plan.txt", false, "only for the types application/pdf"},
		{"ada", "bea", "file.read", "/B/own.txt", false, "someone else's"},
		{"ada", "cam", "file.read", "/B/own.txt", false, "outside"},
		{"ada", "nel", "folder.add", "/B/new", false, "outside"},
		{"ada", "", "folder.delete", "/B", false, "a root"},
		{"ada", "", "file.chown", "/B/own.txt", true, "admin"},
	} {
		v, err := w.fs.Explain(w.as(c.caller), c.user, c.permission, c.name)
		if err != nil || v.Allowed != c.allowed || !strings.Contains(v.Reason, c.words) {
			t.Errorf("%+v: got %+v, %v", c, v, err)
		}
	}
}

func TestExplainTellsNothingAboutWhatIsHidden(t *testing.T) {
	w := newOffice(t, officeRole("b", func(r *authz.Role) { r.Allow = []string{"all"} }))
	w.put("bob", "/B/secret.txt", "text")
	w.put("cam", "/C/secret.txt", "text")
	w.drop("B/found.txt", "text")
	for _, p := range w.fs.Rules().Permissions() {
		for hidden, absent := range map[string]string{
			"/B/secret.txt": "/B/absent.txt", "/B/found.txt": "/B/absent.txt", "/B/secret.txt/x": "/B/absent.txt/x",
			"/C/secret.txt": "/D/absent.txt", "/C": "/D",
		} {
			got, gotErr := w.fs.Explain(w.as("bea"), "", p, hidden)
			want, wantErr := w.fs.Explain(w.as("bea"), "", p, absent)
			if got != want {
				t.Errorf("%s: %s gives %+v, and %s %+v", p, hidden, got, absent, want)
			}
			if gotErr != nil || wantErr != nil {
				w.alike(404, gotErr, wantErr)
			}
		}
	}
}

func TestExplainRefusesBadQuestions(t *testing.T) {
	w := newOffice(t, nil)
	w.put("bob", "/B/plan.txt", "text")
	w.alike(403, officeErr(w.fs.Explain(w.as("bea"), "bob", authz.FileRead, "/B")), officeErr(w.fs.Explain(w.as("bea"), "nobody", authz.FileRead, "/B")))
	w.refused(officeErr(w.fs.Explain(w.withKey("ada"), "bob", authz.FileRead, "/B")), 403, "key")
	w.refused(officeErr(w.fs.Explain(w.as("ada"), "nobody", authz.FileRead, "/B")), 400, "nobody")
	w.refused(officeErr(w.fs.Explain(w.as("bob"), "", "file.eat", "/B")), 400, "file.eat")
	w.refused(officeErr(w.fs.Explain(w.as("bob"), "", authz.FolderRead, "/B/plan.txt")), 400, "folders")
}
