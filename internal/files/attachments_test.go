package files

import (
	"context"
	"fmt"
	"strings"
	"sync"
	"testing"
	"time"

	"roledav/authz"
	"roledav/store"
)

func (w *office) attach(user, name, node string) Attachment {
	w.t.Helper()
	a, err := w.fs.Attach(w.as(user), name, node, time.Time{})
	w.ok(err)
	return a
}

func (w *office) download(user string, a Attachment) error {
	c, err := w.fs.OpenAttachment(w.as(user), a.Token, true)
	if err == nil {
		c.Close()
	}
	return err
}

func (w *office) attachments(ctx context.Context, name, node string) []string {
	w.t.Helper()
	return officePages(w, func(a Attachment) string { return fmt.Sprint(a.By.Name, " ", a.Path, " ", a.Node, " ", a.Downloads) },
		func(p Page) ([]Attachment, string, error) { return w.fs.Attachments(ctx, name, node, p) })
}

func TestAttachFlagAloneAttachesWhatItDoesNotShow(t *testing.T) {
	w := newOffice(t, nil)
	id := w.put("bob", "/B/plan.txt", "plan")
	attach := func(name string) error { return officeErr(w.fs.Attach(w.as("bea"), name, "wiki", time.Time{})) }
	byID := func(id string) error { return officeErr(w.fs.AttachByID(w.as("bea"), id, "wiki", time.Time{})) }
	list := func(name string) error { return officeListErr(w.fs.Attachments(w.as("bea"), name, "", Page{})) }
	w.alike(404, attach("/B/plan.txt"), attach("/B/none.txt"))
	w.alike(404, attach("/C"), attach("/D"))
	w.alike(404, byID(id), byID(absentFileID))
	w.alike(404, list("/B/plan.txt"), list("/B/none.txt"))

	w.flag("/B/plan.txt", authz.View)
	w.refused(attach("/B/plan.txt"), 403, "file.attach")

	w.flag("/B/plan.txt", authz.Attach)
	a := w.attach("bea", "/B/plan.txt", "ticket 7")
	w.ok(byID(id))
	w.refused(officeErr(w.fs.Open(w.as("bea"), "/B/plan.txt")), 404, "")
	w.reads(w.text(w.fs.OpenAttachment(w.as("nel"), a.Token, true)), "plan")
	w.same(w.attachments(w.as("bea"), "/B/plan.txt", ""), "bea /B/plan.txt wiki 0", "bea /B/plan.txt ticket 7 1")

	w.refused(w.download("nel", Attachment{Token: a.ID}), 404, "")
	if log := w.auditLog(); len(a.Token) < 26 || strings.Contains(log, a.Token) || !strings.Contains(log, "ticket 7") {
		t.Errorf("the token is %s, and the audit log %s", a.Token, log)
	}
}

func TestAttachmentAudience(t *testing.T) {
	w := newOffice(t, nil)
	w.put("bob", "/B/plan.txt", "plan")
	a, guess := w.attach("bob", "/B/plan.txt", "wiki"), Attachment{Token: "GUESS"}
	w.alike(401, w.download("", a), w.download("", guess))

	w.reload(func(c *authz.Config) { c.AttachmentAudience = authz.Public })
	w.ok(w.download("", a))
	w.refused(w.download("", guess), 404, "")
}

func TestAttachmentFollowsItsFile(t *testing.T) {
	w := newOffice(t, nil)
	id := w.put("bob", "/B/plan.txt", "first")
	a := w.attach("bob", "/B/plan.txt", "wiki")
	w.move("bob", "/B/plan.txt", "/B/final.txt")
	w.put("bob", "/B/final.txt", "second")
	w.reads(w.text(w.fs.OpenAttachment(w.as("cam"), a.Token, false)), "second")
	w.same(w.attachments(w.as("bob"), "", "wiki"), "bob /B/final.txt wiki 0")

	w.remove("bob", "/B/final.txt")
	w.alike(404, w.download("cam", a), w.download("cam", Attachment{Token: "GUESS"}))
	w.same(w.attachments(w.as("bob"), "", "wiki"))
	w.ok(w.fs.Sweep())
	w.ok(officeErr(w.fs.Restore(w.as("bob"), id, "")))
	w.ok(w.download("cam", a))

	w.remove("bob", "/B/final.txt")
	w.ok(w.fs.Purge(w.as("ada"), id))
	w.ok(w.fs.Sweep())
	w.ok(w.store.View(func(tx *store.Tx) error {
		w.same(append(attachmentsByID.Keys(tx, ""), attachmentsByNode.Keys(tx, "")...))
		return nil
	}))
	w.sound()
}

func TestAttachmentWorksOnlyWhileItsMakerCouldAttach(t *testing.T) {
	w := newOffice(t, nil)
	w.put("bob", "/B/plan.txt", "plan")
	a := w.attach("bob", "/B/plan.txt", "wiki")

	w.move("ada", "/B/plan.txt", "/C/secret.txt")
	w.refused(w.download("cam", a), 404, "")
	w.same(w.attachments(w.as("bob"), "", "wiki")) // it would tell him the new name
	w.move("ada", "/C/secret.txt", "/B/plan.txt")
	w.ok(w.download("cam", a))

	w.hire("id-bob", "bob", "readers")
	w.refused(w.download("cam", a), 404, "")
	w.hire("id-bob", "robert", "b")
	w.ok(w.download("cam", a))

	cam := w.as("cam")
	w.down = true
	w.refused(officeErr(w.fs.OpenAttachment(cam, a.Token, true)), 503, "")
	w.down = false

	w.dismiss("id-bob")
	w.hire("id-bob2", "bob", "b")
	w.refused(w.download("cam", a), 404, "")
}

func TestTakingTheFlagAwayEndsAttachmentsForGood(t *testing.T) {
	w := newOffice(t, officeRole("readers", func(r *authz.Role) { r.Allow, r.Files = []string{"access"}, authz.AllFiles }))
	w.put("bob", "/B/plan.txt", "plan")
	w.flag("/B/plan.txt", authz.Attach)
	made := map[string]Attachment{}
	for _, user := range []string{"bob", "bea", "rex", "ada"} {
		made[user] = w.attach(user, "/B/plan.txt", "wiki")
	}
	w.flag("/B/plan.txt", authz.Full) // which covers attaching too
	w.ok(w.download("cam", made["bea"]))

	w.flag("/B/plan.txt", authz.View)
	w.flag("/B/plan.txt", authz.Attach)
	w.refused(w.download("cam", made["bea"]), 404, "")
	for _, user := range []string{"bob", "rex", "ada"} {
		w.ok(w.download("cam", made[user]))
	}

	w.flag("/B/plan.txt", 0)
	w.change("/B/plan.txt", Change{Owner: new("bea")})
	w.flag("/B/plan.txt", authz.Attach)
	w.refused(w.download("cam", made["bob"]), 404, "")
}

func TestAttachmentsAreOverseenByMakerOwnerAndAdmins(t *testing.T) {
	w := newOffice(t, nil)
	w.hire("id-ben", "ben", "b")
	w.put("bob", "/B/plan.txt", "plan")
	w.put("cam", "/C/other.txt", "other")
	w.flag("/B/plan.txt", authz.Full)
	first, second := w.attach("bea", "/B/plan.txt", "wiki"), w.attach("bea", "/B/plan.txt", "wiki/2")
	third := w.attach("cam", "/C/other.txt", "wiki")

	w.same(w.attachments(w.as("ada"), "", "wiki"), "cam /C/other.txt wiki 0", "bea /B/plan.txt wiki 0")
	w.same(w.attachments(w.as("bob"), "", "wiki"), "bea /B/plan.txt wiki 0")
	w.same(w.attachments(w.as("bea"), "/B/plan.txt", "wiki/2"), "bea /B/plan.txt wiki/2 0")
	w.same(w.attachments(w.as("ben"), "/B/plan.txt", ""))
	w.same(w.attachments(w.withKey("ada", authz.Scope{Path: "C", Level: authz.Read}), "", "wiki"), "cam /C/other.txt wiki 0")

	w.alike(404, w.fs.Detach(w.as("ben"), first.ID), w.fs.Detach(w.as("ben"), absentFileID))
	w.refused(w.fs.Detach(w.withKey("bea", authz.Scope{Path: "B", Level: authz.Read}), first.ID), 403, "key")
	for user, a := range map[string]Attachment{"bea": first, "bob": second, "ada": third} {
		w.ok(w.download("nel", a))
		w.ok(w.fs.Detach(w.as(user), a.ID))
		w.refused(w.download("nel", a), 404, "")
	}
}

func TestAttachmentExpiresAndCountsEveryDownload(t *testing.T) {
	w := newOffice(t, nil)
	w.put("bob", "/B/plan.txt", "plan")
	a, err := w.fs.Attach(w.as("bob"), "/B/plan.txt", "wiki", w.now().Add(time.Hour))
	w.ok(err)
	var downloads sync.WaitGroup
	for range 20 {
		downloads.Go(func() {
			if err := w.download("cam", a); err != nil {
				t.Error(err)
			}
		})
	}
	downloads.Wait()
	w.wait(time.Hour)
	w.refused(w.download("cam", a), 404, "")
	w.same(w.attachments(w.as("bob"), "", "wiki"), "bob /B/plan.txt wiki 20")
}

func TestAttachRefusesBadInput(t *testing.T) {
	w := newOffice(t, nil)
	w.put("bob", "/B/plan.txt", "plan")
	bob := w.as("bob")
	w.refused(officeErr(w.fs.Attach(bob, "/B/plan.txt", " ", time.Time{})), 400, "node")
	w.refused(officeErr(w.fs.Attach(bob, "/B/plan.txt", strings.Repeat("n", 2049), time.Time{})), 400, "2048")
	w.refused(officeErr(w.fs.Attach(bob, "/B/plan.txt", "wiki", w.now().Add(-time.Second))), 400, "past")
	w.refused(officeErr(w.fs.Attach(bob, "/B", "wiki", time.Time{})), 400, "folder")
	w.refused(officeListErr(w.fs.Attachments(bob, "", "", Page{})), 400, "node")

	w.drop("B/found.txt", "found")
	w.reads(w.text(w.fs.OpenAttachment(bob, w.attach("ada", "/B/found.txt", "wiki").Token, true)), "found")
}
