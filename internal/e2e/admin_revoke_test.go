package e2e

import (
	"testing"

	"roledav/internal/lab"
	"roledav/internal/lab/drive"
)

const revokeSharing = "attachment_audience = \"public\"\n[sharing]\nlinks = true\n"

const revokeRoles = `
[roles.b]
groups = ["b"]
root = "B"
allow = ["access", "upload"]
` + drive.Admins

// linksOfEveryKind makes a file with a public link, a link under /s/ and an attachment.
func linksOfEveryKind(c *drive.Client, path string) []string {
	c.Put(path, "text").Want(201)
	c.Patch(path, drive.Object{"link": "public"}).OK()
	return []string{
		"/f/" + c.File(path).ID, apiMade(c.Attach(path, "wiki")).URL,
		apiMade(c.API("POST", "/links", drive.Object{"path": path, "mode": "read"})).URL,
	}
}

func visitEach(d *drive.Drive, urls []string, statuses ...int) {
	for _, url := range urls {
		d.Visitor().Visit(url).Want(statuses...)
	}
}

func TestRevokeEndsTheLinksOfWhatIsMissingOnDisk(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		before, after string
	}{
		"a renamed file":     {before: "mv B/sub/his B/sub/other"},
		"a renamed folder":   {before: "mv B/sub B/other"},
		"away for a while":   {before: "mv B/sub ../aside", after: "mv ../aside B/sub"},
		"put back as a copy": {before: "cp B/sub/his ../copy && rm B/sub/his", after: "cp ../copy B/sub/his"},
	} {
		for state, retired := range map[string]bool{"unnoticed": false, "retired": true} {
			t.Run(name+", "+state, func(t *testing.T) {
				t.Parallel()
				d := drive.Start(t, revokeSharing+revokeRoles, drive.Options{})
				ada, bob := d.As("ada"), d.As("bob")
				ada.Mkcol("/B/sub").Want(201)
				his, hers := linksOfEveryKind(bob, "/B/sub/his"), linksOfEveryKind(d.As("bea"), "/B/sub/hers")
				his = append(his, apiMade(bob.API("POST", "/links", drive.Object{"path": "/B/sub", "mode": "read"})).URL+"/his")
				visitEach(d, his, 200)

				shell(t, d.Disk("/"), c.before)
				if retired {
					ada.Propfind("/B", "1").Want(207)
					ada.Get("/B/sub/his").Want(404)
				}
				ada.API("POST", "/revoke", drive.Object{"user": "bob"}).WantText(`"links":4`)
				ada.API("POST", "/revoke", drive.Object{"user": "bob"}).WantText(`"links":0`)
				shell(t, d.Disk("/"), c.after)
				ada.API("POST", "/adopt", drive.Object{"path": "/B"}).OK()
				bob.Visit(his[0]).Want(200) // it has its record back
				visitEach(d, hers, 200)
				visitEach(d, his, 401, 404)
			})
		}
	}
}

func TestRevokeDoesWhatItCanWhileAStorageIsAway(t *testing.T) {
	t.Parallel()
	d := drive.Prepare(t, revokeSharing+`
[storages.far]
path = "$DIR/far"
[homes]
groups = ["b"]
root = "far/home"
`+revokeRoles, drive.Options{Alone: true})
	d.Spawn()
	bob := d.As("bob")
	near, deleted := linksOfEveryKind(bob, "/B/a"), linksOfEveryKind(bob, "/~bob/deleted")
	bob.Delete("/~bob/deleted").Want(204)
	bob.Lock("/B/a").Want(200)
	bob.NewKey()

	shell(t, d.Dir, "mv far away")
	d.Visitor().Visit("/readyz").Want(503)
	d.Run("revoke", "bob").Want(1, "1 key", "3 links, and 1 lock", "1 file or folder there", "revoke again")
	visitEach(d, near, 401, 404)
	shell(t, d.Dir, "mv away far")
	d.Run("revoke", "bob").Want(0, "3 links")
	bob.API("POST", "/trash/"+deleted[0][len("/f/"):]+"/restore", nil).OK()
	visitEach(d, deleted, 401, 404)
}

func TestRevokeWorksWhileTheDirectoryIsDown(t *testing.T) {
	t.Parallel()
	d := drive.Start(t, revokeSharing+revokeRoles, drive.Options{Slapd: lab.NewSlapd(t), Alone: true})
	his, hers := linksOfEveryKind(d.As("bob"), "/B/his"), linksOfEveryKind(d.As("bea"), "/B/hers")
	key := d.Bearer(d.As("bob").NewKey().Secret)
	d.As("bob").Lock("/B/his").Want(200)

	d.Stop()
	d.Slapd.Stop()
	d.Run("revoke", "bob").Want(0, "1 key", "3 links, and 1 lock of bob", "The directory was not asked")
	d.Run("revoke", "cam").Want(1, "directory cannot be reached")
	d.Slapd.Start(t)
	d.Start()
	key.Propfind("/", "0").Want(401)
	visitEach(d, his, 401, 404)
	visitEach(d, hers, 200)
}
