package authz

import (
	"fmt"
	"testing"
)

// held is a user's shares, by the item that each is on.
type held map[*Share]Item

func (h held) On(it Item) (on []*Share) {
	for share, shared := range h {
		if shared.Path == it.Path || shared.Folder && within(it.Path, shared.Path) {
			on = append(on, share)
		}
	}
	return on
}

func (h held) Below(folder string) (paths []string) {
	for _, shared := range h {
		if shared.Path != folder && within(shared.Path, folder) {
			paths = append(paths, shared.Path)
		}
	}
	return paths
}

func (held) Away(string) bool { return false }

func (h held) At(path string) *Item {
	for _, shared := range h {
		if shared.Path == path {
			return &shared
		}
	}
	return nil
}

func sharingRules(t *testing.T, people Recipients) *Rules {
	own := roleOf("own", "Org/B", "access upload")
	own.Files = OwnFiles
	return compile(t, Config{Sharing: Sharing{People: people, Links: true}, Roles: map[string]Role{
		"b": roleOf("b", "Org/B", "all"), "c": roleOf("c", "Org/C", "all"), "readers": roleOf("readers", "Org/B", "read"), "own": own,
		"drafts": roleOf("drafts", "Org/B", "access", Policy{Allow: words("upload"), Subtree: "Org/B/drafts"}),
	}})
}

func TestALevelGivesExactlyItsPermissions(t *testing.T) {
	rules, plan := sharingRules(t, Anyone), file("Org/B/plan", "bob", 0)
	for level, want := range map[Level]string{
		Read:  "[file.copy file.read file.unzip]",
		Write: "[file.copy file.delete file.read file.unzip file.write trash.restore version.read]",
	} {
		shares := held{{ID: "1", Level: level, Maker: rules.Subject(member("bob", "b"), nil)}: plan}
		for _, user := range []User{member("bea", "b"), member("cam", "c")} {
			var got []Permission
			for _, p := range rules.Permissions() {
				if p.about(false) && rules.Subject(user, nil).WithShares(shares).Decide(ask(p, plan)).Allowed() {
					got = append(got, p)
				}
			}
			equal(t, user.Name+" with "+string(level), fmt.Sprint(got), want)
		}
	}
}

func TestAShareIsBoundByItsMakerAndByTheRole(t *testing.T) {
	rules := sharingRules(t, Anyone)
	shares := held{{ID: "1", Folder: true, Level: Write, Maker: rules.Subject(member("bob", "drafts"), nil)}: folder("Org/B")}
	as := func(name, group string) *Subject { return rules.Subject(member(name, group), nil).WithShares(shares) }
	cam, draft, scratch := as("cam", "c"), file("Org/B/drafts/x", "bob", 0), file("Org/B/x.tmp", "bob", 0)
	scratch.Kind = Scratch
	scoped := member("cam", "c")
	scoped.Key = &Key{Scopes: []Scope{{draft.Path, Write}}}
	check(t, []row{
		{cam, ask(FileWrite, draft), yes, "the share 1 from bob gives file.write"},
		{as("bea", "b"), ask(FileWrite, draft), yes, "role b grants file.write, and the share 1 from bob opens the file"},
		{cam, ask(FileWrite, file("Org/B/x", "bob", 0)), no, "no more than its maker has"},
		{cam, ask(FileRead, file("Org/B/x", "bea", Full)), no, ""},
		{cam, ask(FileRead, file("Org/B/x", "", 0)), no, ""},
		{cam, ask(FileRead, scratch), no, ""},
		{cam, ask(FileAdd, file("Org/B/drafts/new", "cam", 0)), no, ""},
		{cam, ask(FileMove, draft).to("Org/C/x"), no, "no share gives file.move"},
		{as("rea", "readers"), ask(FileRead, draft), yes, ""},
		{as("rea", "readers"), ask(FileWrite, draft), no, "does not grant"},
		{as("ole", "own"), ask(FileRead, draft), no, "one's own files"},
		{rules.Subject(scoped, nil).WithShares(shares), ask(FileDelete, draft), no, "key"},
	})
	equal(t, "her drive", fmt.Sprint(cam.Roots()), "[{B Org/B} {C Org/C}] false")
	equal(t, "she sees what is above the root", cam.Sees(new(folder("Org"))), false)

	confined := sharingRules(t, InDomain).Subject(member("cam", "c"), nil).WithShares(shares)
	check(t, []row{{confined, ask(FileRead, draft), no, ""}})
	equal(t, "her drive where shares stay in the domain", fmt.Sprint(confined.Roots()), "[{C Org/C}] false")
}

func TestAVisitorHasOnlyTheLink(t *testing.T) {
	rules := sharingRules(t, "")
	bob := rules.Subject(member("bob", "b"), nil)
	reader, sender := rules.Visitor(&Share{Level: Read, Maker: bob}, folder("Org/B/x")), rules.Visitor(&Share{Level: Write, Maker: bob}, folder("Org/B/x"))
	check(t, []row{
		{reader, ask(FileRead, file("Org/B/x/y/a", "bob", 0)), yes, "link"},
		{reader, ask(FileRead, file("Org/B/xa", "bob", 0)), no, ""},
		{reader, ask(FileRead, file("Org/B/x/a", "bea", Full)), no, ""},
		{reader, ask(VersionRead, file("Org/B/x/a", "bob", 0)), no, ""},
		{reader, ask(FolderRead, folder("Org/B")), no, ""},
		{reader, ask(FileAdd, file("Org/B/x/a", "bob", 0)), no, ""},
		{sender, ask(FileAdd, file("Org/B/x/a", "bob", 0)), yes, ""},
		{sender, ask(FileAdd, file("Org/B/x/y/a", "bob", 0)), no, ""},
		{sender, ask(FileWrite, file("Org/B/x/a", "bob", 0)), no, ""},
		{sender, ask(FileRead, file("Org/B/x/a", "bob", 0)), no, ""},
		{sender, ask(FolderRead, folder("Org/B/x")), no, ""},
	})
}

func TestAConfigurationKeepsItsOwnMeaningOfASharingName(t *testing.T) {
	config := Config{
		Permissions: map[Permission]Definition{ShareLink: {Flag: View}}, Sets: map[string]Set{"share.invite": {Include: words("read")}},
		Roles: map[string]Role{"b": roleOf("b", "B", "share.link share.invite"), "c": roleOf("c", "B", "access"), "admins": admins},
	}
	for _, config.Sharing = range []Sharing{{}, {People: Anyone, Links: true}} {
		rules, own := compile(t, config), file("B/x", "bob", View)
		bob := rules.Subject(member("bob", "b"), nil)
		check(t, []row{
			{bob, ask(ShareLink, file("B/x", "bea", View)), yes, ""},
			{bob, ask(FileRead, own), yes, ""},
			{rules.Subject(member("cam", "c"), nil), ask(ShareLink, own), no, "does not grant"},
		})
		for _, p := range sharingPermissions {
			equal(t, "bob may really share", bob.Offers(p, &own).Allowed(), false)
			equal(t, "an admin may", rules.Subject(member("ada", "admins"), nil).Offers(p, &own).Allowed(), config.Sharing.Links)
		}
		equal(t, "there are warnings", len(rules.Warnings()) == 2, config.Sharing.Links)
	}
}
