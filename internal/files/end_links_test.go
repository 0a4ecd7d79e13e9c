package files

import (
	"os"
	"path/filepath"
	"testing"

	"roledav/authz"
)

// publishes has a user make a file with a public link, and returns its id.
func (w *office) publishes(user, name string) string {
	w.t.Helper()
	id := w.put(user, name, "text")
	w.change(name, Change{Link: new(authz.Public)})
	return id
}

// wantOpen checks whether the links of some files serve a visitor.
func (w *office) wantOpen(open bool, ids ...string) {
	w.t.Helper()
	for i, id := range ids {
		c, err := w.fs.OpenLink(w.as(""), id)
		if err == nil {
			c.Close()
		}
		if (err == nil) != open {
			w.t.Fatalf("link %d gives %v; want it open: %t", i, err, open)
		} else if !open {
			w.refused(err, 401, "")
		}
	}
}

func withHomes(c *authz.Config) {
	c.Homes = &authz.Homes{Root: "home", Groups: []string{"b"}, MoveChangesOwner: true}
}

func TestLinksEndInAHomeThatIsMissingOnDisk(t *testing.T) {
	w := newOffice(t, withHomes)
	for _, user := range []string{"bob", "bea"} {
		w.ok(w.fs.SetDefaultLink(w.as(user), authz.Public))
	}
	ids := []string{w.put("bob", "/~bob/his", "text"), w.put("ada", "/home/bob/a guest's", "text"), w.put("ada", "/home/bea/his", "text")}
	w.change("/home/bea/his", Change{Owner: new("bob")})
	hers := w.put("bea", "/~bea/hers", "text")
	w.wantOpen(true, ids...)

	there, aside := filepath.Join(w.disk, "home"), filepath.Join(w.disk, "aside")
	w.ok(os.Rename(there, aside))
	w.ok(officeErr(w.fs.EndLinksOf(w.as("ada"), "id-bob")))
	w.ok(os.Rename(aside, there))
	w.ok(officeErr(w.fs.Adopt(w.as("ada"), "/", Adoption{})))
	w.wantOpen(true, hers)
	w.wantOpen(false, ids...)
	w.sound()
}

func TestOnlyOnePersonIsIdentifiedWithoutTheDirectory(t *testing.T) {
	w := newOffice(t, nil)
	w.put("bea", "/B/hers", "text")
	w.put("bob", "/B/old", "text")
	w.dismiss("id-bob")
	w.hire("id-bob2", "bob", "b")
	w.put("bob", "/B/new", "text")
	ada, bea := w.as("ada"), w.as("bea")
	w.down = true

	for name, id := range map[string]string{"BEA": "id-bea", "id-bob": "id-bob"} {
		if who, err := w.fs.Identify(ada, "revoke", name); err != nil || who.ID != id || !who.Unasked {
			t.Errorf("%s is %+v, %v", name, who, err)
		}
	}
	w.refused(officeErr(w.fs.Identify(ada, "revoke", "bob")), 409, "id-bob2")
	w.refused(officeErr(w.fs.Identify(ada, "revoke", "cam")), 503, "directory")
	w.refused(officeErr(w.fs.Identify(bea, "revoke", "bea")), 403, "admin")
}

func TestNoChangeOfOwnerRevivesALink(t *testing.T) {
	toAda := Change{Owner: new("ada")}
	for way, pass := range map[string]func(w *office, began Rewind){
		"a change": func(w *office, _ Rewind) { w.change("/home/bea/from/a", toAda) },
		"a change of a tree": func(w *office, _ Rewind) {
			w.ok(officeErr(w.fs.ChangeTree(w.as("ada"), "/home/bea", toAda)))
		},
		"a move":             func(w *office, _ Rewind) { w.move("bea", "/~bea/from/a", "/~bea/a") },
		"a move of a folder": func(w *office, _ Rewind) { w.move("bea", "/~bea/from", "/~bea/to") },
		"a rewind": func(w *office, began Rewind) {
			w.ok(officeErr(w.fs.Rewind(w.as("ada"), "/home", began)))
		},
	} {
		for state, left := range map[string]bool{"who stays": false, "who has left": true} {
			t.Run(way+" from one "+state, func(t *testing.T) {
				w := newOffice(t, withHomes)
				w.ok(w.fs.Mkdir(w.as("bea"), "/~bea/from", nil))
				w.hire("id-bob", "bob", "admins")
				id := w.publishes("bea", "/home/bea/first")
				began := Rewind{To: w.now()}
				w.move("bob", "/home/bea/first", "/home/bea/from/a")
				w.reads(w.info("/home/bea/from/a").Owner.Name, "bob")
				if left {
					w.dismiss("id-bob")
				}
				pass(w, began)
				w.wantOpen(!left, id)
				w.dismiss("id-bob") // it is no longer his
				w.wantOpen(!left, id)
			})
		}
	}
}

func TestAChangeOfOwnerMaySetTheLinkToo(t *testing.T) {
	w := newOffice(t, func(c *authz.Config) { c.DefaultLink = authz.Public })
	chosen, byDefault := w.publishes("bob", "/B/chosen"), w.put("bob", "/B/by default", "text")
	w.dismiss("id-bob")
	w.change("/B/chosen", Change{Owner: new("bea"), Link: new(authz.Public)})
	w.change("/B/by default", Change{Owner: new("bea"), Title: new("no link")})
	w.wantOpen(true, chosen)
	w.wantOpen(false, byDefault)
}
