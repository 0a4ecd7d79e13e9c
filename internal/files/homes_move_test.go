package files

import (
	"testing"

	"roledav/authz"
)

func officeHomes(c *authz.Config) { c.Homes = &authz.Homes{Groups: []string{"b"}, Root: "home"} }

func TestTheTrashOfAHomeStaysWithItsUser(t *testing.T) {
	w := newOffice(t, officeHomes)
	id := w.put("bob", "/~bob/diary.txt", "private")
	w.remove("bob", "/~bob/diary.txt")
	w.same(w.trash("bea"))

	w.hire("id-bob", "robert", "b")
	w.same(w.trash("robert"), "/~robert/diary.txt by robert [trash.restore trash.empty]")
	w.hire("id-bob2", "bob", "b")
	w.same(w.trash("bob"))
	w.refused(w.restore("bob", id, ""), 404, "")
	w.ok(w.restore("robert", id, ""))
	w.reads(w.text(w.fs.Open(w.as("robert"), "/~robert/diary.txt")), "private")

	w.put("bea", "/~bea/diary.txt", "private")
	w.remove("bea", "/~bea/diary.txt")
	w.dismiss("id-bea")
	w.hire("id-bea2", "bea", "b")
	w.same(w.trash("bea"))
	w.sound()
}

func TestTheTrashOfAClosedFolderStaysClosedWhenItMoves(t *testing.T) {
	w := newOffice(t, officeHomes)
	w.ok(w.fs.Mkdir(w.as("bob"), "/~bob/shut", nil))
	w.ok(w.fs.Grant(w.as("bob"), "/~bob", "bea", authz.Write))
	w.ok(w.fs.Grant(w.as("bob"), "/~bob/shut", "bea", authz.None))
	id := w.put("bob", "/~bob/shut/diary.txt", "private")
	w.remove("bob", "/~bob/shut/diary.txt")
	w.move("bob", "/~bob/shut", "/~bob/renamed")
	w.same(w.trash("bea"))

	w.remove("bob", "/~bob/renamed")
	w.same(w.trash("bea"))
	w.ok(w.restore("bob", w.lastDeleted().ID, "/~bob/back"))
	w.same(w.trash("bea"))
	w.ok(w.restore("bob", id, ""))
	w.reads(w.text(w.fs.Open(w.as("bob"), "/~bob/back/diary.txt")), "private")
	w.sound()
}

func TestAMoveTakesNoTrashThatTheMoverIsShutOutOf(t *testing.T) {
	w := newOffice(t, officeHomes)
	w.ok(w.fs.Grant(w.as("bob"), "/~bob", "bea", authz.Write))
	w.mkdir("/~bob/team", "/~bob/team/shut")
	w.ok(w.fs.Grant(w.as("bob"), "/~bob/team/shut", "bea", authz.None))
	for _, name := range []string{"/~bob/team/open.txt", "/~bob/team/shut/earlier.txt"} {
		w.put("bob", name, "text")
		w.remove("bob", name)
	}
	w.put("bob", "/~bob/team/shut/diary.txt", "private")
	w.remove("bob", "/~bob/team/shut")
	w.move("bea", "/~bob/team", "/~bea/team")
	w.same(w.trash("bea"), "/~bea/team/open.txt by bob [trash.restore trash.empty]")
	w.sound()
}

func TestOnlyAnAdminBringsGrantsIntoAnotherHome(t *testing.T) {
	w := newOffice(t, officeHomes)
	w.ok(w.fs.Grant(w.as("bob"), "/~bob", "bea", authz.Write))
	for _, name := range []string{"moved", "moved/sub", "moved/deleted", "restored", "by admin"} {
		w.ok(w.fs.Mkdir(w.as("bea"), "/~bea/"+name, nil))
		w.ok(w.fs.Grant(w.as("bea"), "/~bea/"+name, "cam", authz.Write))
	}
	w.remove("bea", "/~bea/moved/deleted")
	w.move("bea", "/~bea/moved", "/~bob/moved")
	w.ok(w.restore("bea", w.lastDeleted().ID, ""))
	w.remove("bea", "/~bea/restored")
	w.ok(w.restore("bea", w.lastDeleted().ID, "/~bob/restored"))
	w.move("ada", "/~bea/by admin", "/~bob/by admin")

	given, err := w.fs.Grants(w.as("bob"), "/~bob")
	if len(given) != 2 || given[0].User.Name != "bea" || given[1].Path != "/~bob/by admin" {
		t.Errorf("his home has the grants %+v, %v", given, err)
	}
	w.same(w.onDisk("home/bob"), "by admin", "moved", "moved/deleted", "moved/sub", "restored")
	w.sound()
}

func TestMovingAFolderTakesOverTheFilesThatTheMoverMayMove(t *testing.T) {
	w := newOffice(t, func(c *authz.Config) {
		officeHomes(c)
		c.Homes.MoveChangesOwner, c.Homes.OwnerKeepsAccess = true, true
	})
	w.ok(w.fs.Grant(w.as("bob"), "/~bob", "bea", authz.Write))
	w.mkdir("/~bob/team", "/~bob/team/shut", "/~bob/team/open", "/~bob/team/open/sub")
	w.ok(w.fs.Grant(w.as("bob"), "/~bob/team/shut", "bea", authz.None))
	w.put("bob", "/~bob/team/shut/diary.txt", "private")
	w.put("bob", "/~bob/team/open/sub/plan.txt", "text")

	w.move("bea", "/~bob/team", "/~bob/renamed")
	w.reads(w.info("/~bob/renamed/open/sub/plan.txt").Owner.Name, "bea")
	w.reads(w.info("/~bob/renamed/shut/diary.txt").Owner.Name, "bob")

	w.move("bob", "/~bob/renamed/open", "/~bob/back")
	w.reads(w.info("/~bob/back/sub/plan.txt").Owner.Name, "bob")

	w.remove("bob", "/~bob/back")
	w.ok(w.restore("bea", w.lastDeleted().ID, "/~bea/taken"))
	w.reads(w.info("/~bea/taken/sub/plan.txt").Owner.Name, "bea")
	w.sound()
}
