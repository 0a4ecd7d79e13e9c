package config

import (
	"mime"
	"os"
	"path"
	"path/filepath"
	"strings"
	"testing"

	"roledav/authz"
)

// stories holds, for each example, lines of the form
// "USER may|cannot PERMISSION PATH [DETAIL...]". A file is ada's and has no
// flags, unless a detail says "own", "view" or LABEL=VALUE; ">LABEL=VALUE" is
// a change, and "to:PATH" a destination.
var stories = map[string]string{
	"office": `
		bob may file.add Departments/Sales/x own
		bob cannot folder.add Departments/Sales/d
		bob cannot file.read Departments/Personnel/x view
		cam may file.read Common/x view
		cam cannot file.write Common/x view
		cam may folder.add Teams/Website/d
		bob cannot folder.read Teams/Website`,
	"webfm": `
		bob may file.add B/C/x.pdf own
		bob cannot file.add B/x.exe own
		bob cannot folder.add B/d
		cam cannot file.add B/C/x.pdf own
		cam may file.read B/C/x.pdf view
		cam cannot file.read B/C/x.pdf
		cam cannot file.read B/x.pdf view`,
	"typo3": `
		vic may file.read archive/scans/x
		vic cannot file.write Site/x
		cora may file.write Site/x
		cora cannot file.add Site/x own
		ed may file.rename Site/x to:Site/y
		ed cannot file.move Site/x to:Site/d/x
		ed may file.move media/x to:media/d/x
		ed may folder.delete Site/d
		ed cannot folder.delete-tree Site/d
		ed cannot folder.add Site/d
		max may folder.delete-tree Site/d
		max may file.move Site/x to:media/x
		max may file.copy archive/scans/x to:Site/x
		ada cannot file.write archive/scans/x`,
	"ibexa": `
		bo may file.add Site/Blog/2026/x.pdf own
		bo may file.add Site/Pictures/x.png own
		bo cannot file.add Site/Pictures/x.pdf own
		bo cannot file.add Site/Pictures/d/x.png own
		bo cannot file.add Site/x.png own
		aud may file.add Site/x own
		aud may file.write Site/x
		aud cannot file.write Site/x own stage=proofreading
		aud may file.label Site/x >stage=proofreading
		aud cannot file.label Site/x own stage=proofreading >stage=published
		pat may file.label Site/x stage=proofreading >stage=published
		pat cannot file.label Site/x >stage=published
		pat may file.label Site/x >section=media
		rea may file.read Site/x stage=published
		rea cannot file.read Site/x view
		pat may version.read Site/x
		pat may trash.restore Site/x
		pat cannot version.remove Site/x
		pat cannot trash.empty Site/x
		cleo cannot version.read Site/x
		cleo cannot trash.restore Site/x
		cleo may version.remove Site/x
		cleo may trash.empty Site/x section=media
		cleo cannot trash.empty Site/x`,
	"alfresco": `
		con may file.read Library/x
		con cannot file.add Library/x own
		tri may file.add Library/x own
		tri may file.delete Library/x own
		tri may file.label Library/x own
		tri cannot file.write Library/x
		col may file.write Library/x
		col cannot file.delete Library/x
		col cannot file.chown Library/x
		coco may file.chown Library/x
		rev may invoice.approve Library/x.pdf view
		rev cannot invoice.approve Library/x.pdf
		rev cannot file.read Library/x.png view`,
	"lfss": `
		hal may folder.add home/hal/d
		hal may file.delete home/hal/x
		wren cannot folder.read home/hal
		wren cannot file.read home/hal/x view
		wren may file.write home/hal/x own
		wren may file.move home/hal/x own to:home/wren/x
		ada may folder.read home/hal`,
}

func TestExamplesDoWhatTheySay(t *testing.T) {
	files, err := filepath.Glob("../../docs/examples/*.toml")
	if err != nil || len(files) != len(stories) {
		t.Fatalf("%d stories for the examples %q (%v)", len(stories), files, err)
	}
	for name, story := range stories {
		t.Run(name, func(t *testing.T) {
			c, err := Load("../../docs/examples/" + name + ".toml")
			if err != nil {
				t.Fatal(err)
			}
			if len(c.Warnings) > 0 {
				t.Errorf("warnings: %q", c.Warnings)
			}
			for line := range strings.Lines(strings.TrimSpace(story)) {
				words := strings.Fields(line)
				if _, ok := c.Identity.Local[words[0]]; !ok {
					t.Fatalf("there is no user %s", words[0])
				}
				if d := subject(c, words[0]).Decide(request(words)); d.Allowed() != (words[1] == "may") {
					t.Errorf("%s: but %s", words, d.Reason())
				}
			}
		})
	}
}

func request(words []string) *authz.Request {
	q := &authz.Request{Permission: authz.Permission(words[2]), Item: authz.Item{
		Path: words[3], Folder: strings.HasPrefix(words[2], "folder."), Owner: "ada", Type: mime.TypeByExtension(path.Ext(words[3])),
	}}
	for _, detail := range words[4:] {
		switch name, value, _ := strings.Cut(detail, "="); {
		case detail == "own":
			q.Item.Owner = words[0]
		case detail == "view":
			q.Item.Flags = authz.View
		case strings.HasPrefix(detail, "to:"):
			q.To = new(q.Item)
			q.To.Path = detail[len("to:"):]
		case name[0] == '>':
			q.Label, q.Value = name[1:], value
		default:
			q.Item.Labels = map[string]string{name: value}
		}
	}
	return q
}

// The manual's snippets build on each other, so together they are one configuration.
func TestTheSnippetsOnPermissionsLoad(t *testing.T) {
	manual, err := os.ReadFile("../../docs/permissions.md")
	if err != nil {
		t.Fatal(err)
	}
	text := "users.ada.groups = ['staff']\n"
	for _, block := range strings.Split(string(manual), "```toml\n")[1:] {
		snippet, _, _ := strings.Cut(block, "```")
		text += snippet
	}
	inFreshFolder(t)
	c := mustLoad(t, text)
	same(t, c.Warnings, nil)
	same(t, len(c.Rules.Config().Roles), 3)
}
