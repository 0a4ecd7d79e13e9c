package authz

import (
	"fmt"
	"slices"
	"strings"
	"testing"
)

func TestSideBySide(t *testing.T) {
	rules := compile(t, Config{Roles: map[string]Role{
		"admins": admins, "b": roleOf("b", "B", "access upload"), "c": roleOf("c", "C", "access upload"),
	}})
	as := func(name string, groups ...string) *Subject { return rules.Subject(member(name, groups...), nil) }
	ada, bob, bea, cam, dual := as("ada", "admins"), as("bob", "b"), as("bea", "b"), as("cam", "c"), as("dual", "b", "c")
	check(t, []row{
		{bob, ask(FileAdd, file("B/x", "bob", 0)), yes, "role b grants file.add"},
		{bob, ask(FileRead, file("B/x", "bob", 0)), yes, "role b grants file.read"},
		{bea, ask(FileRead, file("B/x", "bob", 0)), no, "someone else's, and none of its flags covers file.read"},
		{ada, ask(FileRead, file("B/x", "bob", 0)), yes, "role admins is an admin role"},
		{cam, ask(FileRead, file("B/x", "bob", Full)), no, "outside the roots"},
		{bob, ask(FileRead, file("C/x", "bob", Full)), no, "outside the roots"},
		{bob, ask(FileRead, file("Bx/x", "bob", Full)), no, "outside the roots"},
		{bob, ask(FileRead, file("B/x", "", Full)), no, "unregistered"},
		{ada, ask(FileRead, file("B/x", "", 0)), yes, "admin"},
		{bob, ask(FolderAdd, folder("B/new")), no, "role b does not grant folder.add"},
		{bob, ask(FileChown, file("B/x", "bob", 0)), no, "does not grant file.chown"},
		{bob, ask(FileMove, file("B/x", "bob", 0)).to("C/x"), no, "at the destination, this lies outside"},
		{dual, ask(FileMove, file("B/x", "dual", 0)).to("C/x"), yes, "role c grants file.move"},
		{dual, ask(FileMove, file("B/x", "bob", Full)).to("C/x"), yes, ""},
		{dual, ask(FileMove, file("B/x", "bob", View)).to("C/x"), no, "none of its flags covers file.move"},
		{dual, ask(FileCopy, file("B/x", "bob", View)).to("C/x"), yes, ""},
		{as("eve", "other"), ask(FolderRead, folder("B")), no, "outside"},
		{rules.Subject(User{Groups: []string{"admins"}}, nil), ask(FolderRead, folder("B")), no, "outside"},
		{ada, ask("file.fly", file("B/x", "bob", 0)), no, `there is no permission "file.fly"`},
	})
	equal(t, "the zero decision allows", Decision{}.Allowed(), false)
}

func TestOneInsideTheOther(t *testing.T) {
	rules := compile(t, Config{DefaultFlags: View | Attach, Roles: map[string]Role{
		"admins": admins, "b": roleOf("b", "B", "access upload folders"), "c": roleOf("c", "B/C", "access"),
	}})
	ada, bob, cam := rules.Subject(member("ada", "admins"), nil), rules.Subject(member("bob", "b"), nil), rules.Subject(member("cam", "c"), nil)
	check(t, []row{
		{bob, ask(FileAdd, file("B/C/x", "bob", 0)), yes, ""},
		{cam, ask(FileAdd, file("B/C/x", "cam", 0)), no, "role c does not grant file.add"},
		{cam, ask(FolderRead, folder("B")), no, "outside"},
		{cam, ask(FileAttach, file("B/C/x", "bob", View|Attach)), yes, ""},
		{cam, ask(FileRead, file("B/C/x", "bob", 0)), no, ""},
		{cam, ask(FileProperties, file("B/C/x", "bob", Full)), yes, ""},
		{cam, ask(FileWrite, file("B/C/x", "bob", Full)), no, "does not grant file.write"},
		{cam, ask(FileMove, file("B/C/x", "bob", Full)).to("B/C/sub/x"), yes, ""},
		{cam, ask(FileRename, file("B/C/x.pdf", "bob", Full)).to("B/C/y.PDF"), yes, ""},
		{cam, ask(FileRename, file("B/C/x.pdf", "bob", Full)).to("B/C/x.html"), no, "also needs file.add"},
		{cam, ask(FileCopy, file("B/C/x", "bob", Full)).to("B/C/y"), no, "also needs file.add"},
		{bob, ask(FolderRename, folder("B/C")).to("B/D"), no, "a root"},
		{ada, ask(FolderDeleteTree, folder("B")), no, "a root"},
		{ada, ask(FolderDelete, folder("")), no, "a root"},
		{ada, ask(FolderAdd, folder("C")), no, "reserved"},
		{ada, ask(FileAdd, file("~ada", "ada", 0)), no, "reserved"},
		{ada, ask(FolderRename, folder("D")).to("C"), no, "reserved"},
		{ada, ask(FolderAdd, folder("D/C")), yes, ""},
	})
	equal(t, "Resolve", rules.Resolve("C"), "B/C")
	equal(t, "Innermost", rules.Innermost("B/C/x"), Root{"C", "B/C"})
	equal(t, "Innermost of no root", rules.Innermost("D/x"), Root{})
	equal(t, "Roots", fmt.Sprint(rules.Roots()), "[B B/C]")
	equal(t, "cam sees B", cam.Sees(new(folder("B"))), false)
	equal(t, "cam's drive", fmt.Sprint(cam.Roots()), "[{C B/C}] false")
	equal(t, "ada's drive", fmt.Sprint(ada.Roots()), "[] true")
}

func TestFlagsCoverExactlyTheirPermissions(t *testing.T) {
	const view = "file.read file.copy file.unzip"
	bob := alone(t, Config{Sharing: Sharing{People: InDomain, Links: true}}, roleOf("b", "B", "all"))
	for flags, covered := range map[Flags]string{
		0: "", View: view, Attach: "file.attach", View | Attach: view + " file.attach",
		Full: view + " file.attach file.write file.rename file.move file.delete file.properties file.label version.read trash.restore",
	} {
		for _, p := range bob.rules.Permissions() {
			if !strings.HasPrefix(string(p), "folder.") {
				check(t, []row{
					{bob, ask(p, file("B/x", "bea", flags)), slices.Contains(words(covered), string(p)), ""},
					{bob, ask(p, file("B/x", "bob", flags)), yes, ""},
				})
			}
		}
	}
}

// granted lists what a subject may do to a file of their own, or to a folder, in B.
func granted(s *Subject) (names []string) {
	for _, p := range s.rules.Permissions() {
		it := file("B/x", s.user.ID, 0)
		it.Folder = strings.HasPrefix(string(p), "folder.")
		if s.Decide(ask(p, it)).Allowed() {
			names = append(names, string(p))
		}
	}
	return names
}

func sameWords(t *testing.T, what string, got []string, want string) {
	t.Helper()
	equal(t, what, fmt.Sprint(got), fmt.Sprint(slices.Compact(slices.Sorted(slices.Values(words(want))))))
}

func TestBuiltInSets(t *testing.T) {
	for allow, want := range map[string]string{
		"":     "",
		"read": "file.read folder.read",
		"access": "file.read folder.read file.attach file.copy file.move file.rename file.delete file.properties " +
			"file.share folder.write version.read trash.restore",
		"upload":  "file.add file.write file.unzip folder.write version.remove",
		"folders": "folder.add folder.copy folder.move folder.rename folder.delete folder.delete-tree folder.write",
	} {
		sameWords(t, allow, granted(alone(t, Config{}, roleOf("b", "B", allow))), want)
	}
	sameWords(t, "no allow", granted(alone(t, Config{}, Role{Groups: words("b"), Roots: words("B")})), "file.read folder.read")
	equal(t, "all", len(granted(alone(t, Config{}, roleOf("b", "B", "all")))), 25)
}

func TestEachOperationIsGrantedAlone(t *testing.T) {
	for _, p := range words("file.read file.write file.copy file.unzip folder.read folder.write folder.copy version.read version.remove") {
		sameWords(t, p, granted(alone(t, Config{}, roleOf("b", "B", p))), p)
	}
	for _, p := range words("file.add file.move file.rename file.delete folder.add folder.move folder.rename folder.delete folder.delete-tree trash.restore") {
		sameWords(t, p+" alone", granted(alone(t, Config{}, roleOf("b", "B", p))), "")
		sameWords(t, p, granted(alone(t, Config{}, roleOf("b", "B", p+" folder.write"))), p+" folder.write")
	}
}

func TestTwoRolesNeverMakeAThird(t *testing.T) {
	everyones := roleOf("b", "B", "file.read")
	everyones.Files = AllFiles
	bob := compile(t, Config{Roles: map[string]Role{
		"adds": roleOf("b", "B", "file.add file.write"), "folders": roleOf("b", "B", "folder.write"),
		"reads": everyones, "moves": roleOf("b", "C", "access"), "receives": roleOf("b", "D", "access"),
	}}).Subject(member("bob", "b"), nil)
	check(t, []row{
		{bob, ask(FileAdd, file("B/x", "bob", 0)), no, "role adds grants file.add, but that also needs folder.write on the folder"},
		{bob, ask(FileRead, file("B/x", "bea", 0)), yes, "role reads"},
		{bob, ask(FileWrite, file("B/x", "bea", 0)), no, "someone else's"},
		{bob, ask(FileDelete, file("B/x", "bob", 0)), no, "does not grant"},
		{bob, ask(FileMove, file("C/x", "bob", 0)).to("D/x"), no, "at the destination, role receives grants file.move, but that also needs file.add"},
	})
}

func TestFoldersNeedTheRightOnAllInside(t *testing.T) {
	bob := alone(t, Config{Sharing: Sharing{People: InDomain, Links: true}}, roleOf("b", "B", "all"))
	own, open, hidden, stray := file("B/d/own", "bob", 0), file("B/d/open", "bea", Full), file("B/d/e/hidden", "bea", 0), file("B/d/stray", "", 0)
	check(t, []row{
		{bob, ask(FolderDeleteTree, folder("B/d"), own, open, folder("B/d/e")), yes, ""},
		{bob, ask(FolderDeleteTree, folder("B/d"), own, folder("B/d/e"), hidden), no, "needs file.delete on everything inside"},
		{bob, ask(FolderDeleteTree, folder("B/d"), stray), no, "everything inside"},
		{bob, ask(FolderMove, folder("B/d"), own, open).to("B/f/d"), yes, ""},
		{bob, ask(FolderMove, folder("B/d"), hidden).to("B/f/d"), no, "needs file.move on everything inside"},
		{bob, ask(TrashEmpty, folder("B/d"), open), no, "everything inside"},
	})
	equal(t, "folder.move looks inside", bob.rules.LooksInside(FolderMove), true)
	equal(t, "folder.rename looks inside", bob.rules.LooksInside(FolderRename), false)
}

func TestStorages(t *testing.T) {
	editors := roleOf("b", "Site archive/scans media", "read")
	editors.StorageAllow = map[string][]string{"archive": {"all"}, "media": {"upload"}}
	rules := compile(t, Config{
		Storages: map[string]Storage{"archive": {ReadOnly: true}, "media": {}},
		Roles:    map[string]Role{"admins": admins, "b": editors},
	})
	ada, bob := rules.Subject(member("ada", "admins"), nil), rules.Subject(member("bob", "b"), nil)
	check(t, []row{
		{bob, ask(FileAdd, file("media/x", "bob", 0)), yes, ""},
		{bob, ask(FileAdd, file("Site/x", "bob", 0)), no, "only on another storage"},
		{bob, ask(FileRead, file("media/x", "bob", 0)), no, "only on another storage"},
		{bob, ask(FileRead, file("archive/scans/x", "bob", 0)), yes, ""},
		{bob, ask(FileRead, file("archive/x", "bob", 0)), no, "outside"},
		{bob, ask(FileWrite, file("archive/scans/x", "bob", 0)), no, "read-only"},
		{ada, ask(FileDelete, file("archive/x", "bob", 0)), no, "read-only"},
		{ada, ask(FileCopy, file("Site/x", "bob", 0)).to("archive/x"), no, "read-only"},
		{ada, ask(FileMove, file("archive/x", "bob", 0)).to("Site/x"), no, "read-only"},
		{ada, ask(FileCopy, file("archive/x", "bob", 0)).to("Site/x"), yes, ""},
		{ada, ask(FolderDelete, folder("media")), no, "a root"},
	})
}

func TestLimits(t *testing.T) {
	papers, pictures := roleOf("b", "B", "access upload"), roleOf("b", "B", "upload")
	papers.Extensions, papers.MaxFileSize, papers.Quota = words(".PDF odt"), 2000, 10_000
	pictures.Extensions, pictures.MaxFileSize, pictures.Quota = words("png"), 5, 20
	bob := compile(t, Config{Roles: map[string]Role{"papers": papers, "pictures": pictures}}).Subject(member("bob", "b"), nil)
	write := func(before, after int64) *Request {
		q := ask(FileWrite, file("B/x.pdf", "bea", Full))
		q.Usage = bob.Quotas(q.Item.Path, "bea")
		q.Usage[0].Before, q.Usage[0].After = before, after
		return q
	}
	big := ask(FileAdd, file("B/x.png", "bob", 0).sized(6))
	check(t, []row{
		{bob, ask(FileAdd, file("B/x.Pdf", "bob", 0).sized(2000)), yes, "role papers"},
		{bob, ask(FileAdd, file("B/x.pdf", "bob", 0).sized(2001)), no, "role papers has a max_file_size of 2 kB"},
		{bob, big, no, "role pictures has a max_file_size of 5 bytes"},
		{bob, ask(FileAdd, file("B/x.pdf.exe", "bob", 0)), no, "takes only the extensions pdf, odt"},
		{bob, ask(FileAdd, file("B/pdf", "bob", 0)), no, "extensions"},
		{bob, ask(FileRename, file("B/x.pdf", "bob", 0)).to("B/x.exe"), no, "extensions"},
		{bob, ask(FileRename, file("B/x.exe", "bob", 0)).to("B/y.exe"), yes, ""},
		{bob, write(9000, 10_000), yes, ""},
		{bob, write(9000, 10_001), no, "the quota of 10 kB for role papers"},
		{bob, write(20_000, 15_000), yes, ""},
	})
	equal(t, "TooLarge", bob.Decide(big).TooLarge(), true)
	equal(t, "OverQuota", bob.Decide(write(0, 10_001)).OverQuota(), true)
	equal(t, "the roomier quota", fmt.Sprint(bob.Quota("B", []Usage{{Root: "B", Owner: "bob", Before: 7}})), "7 10000")
}

func TestDefaultFlagsAreThoseThatAllRolesGive(t *testing.T) {
	own, reader := roleOf("c", "B", "upload"), roleOf("b", "B", "read")
	own.DefaultFlags, reader.DefaultFlags = new(View|Full), new(Flags(0))
	rules := compile(t, Config{DefaultFlags: View | Attach, Roles: map[string]Role{"b": roleOf("b", "B", "upload"), "c": own, "reader": reader}})
	for groups, want := range map[string]Flags{"b": View | Attach, "c": View | Full, "b c": View} {
		equal(t, groups, rules.Subject(member("bob", words(groups)...), nil).DefaultFlags(new(file("B/x", "bob", 0))), want)
	}
}

func TestGroups(t *testing.T) {
	rules := compile(t, Config{Roles: map[string]Role{
		"all": roleOf("*", "A", "read"), "sales": roleOf("CN=Sales,DC=x", "S", "read"), "hr": roleOf("İK", "H", "read"),
	}})
	for group, want := range map[string]string{"other": "all", "cn=sales,dc=x": "all sales", "İk": "all hr", "ik": "all"} {
		sameWords(t, group, rules.Subject(member("bob", group), nil).Roles(), want)
	}
	equal(t, "a visitor enters", rules.Subject(User{}, nil).Enters(), false)
}

func TestLinks(t *testing.T) {
	rules := compile(t, Config{DefaultLink: Protected, Roles: map[string]Role{"b": roleOf("b", "B", "read")}})
	owner, stranger, visitor := rules.Subject(member("bob", "b"), nil), rules.Subject(member("cam"), nil), rules.Subject(User{}, nil)
	x := file("B/x", "bob", 0)
	for link, want := range map[Audience][3]bool{Public: {yes, yes, yes}, Protected: {yes, yes, no}, "": {yes, yes, no}, Private: {yes, no, no}} {
		for i, who := range []*Subject{owner, stranger, visitor} {
			equal(t, fmt.Sprintf("link %q for %q", link, who.user.Name), who.FollowsLink(&x, link).Allowed(), want[i])
		}
	}
	equal(t, "an unregistered file's link", visitor.FollowsLink(new(file("B/x", "", 0)), Public).Allowed(), false)
	equal(t, "attachments after a login", stranger.FollowsAttachments(), true)
	equal(t, "attachments without one", visitor.FollowsAttachments(), false)
}

// BenchmarkDecide times a decision for a user with three roles, among few and
// among many; "subject" includes picking those roles, as each request does once.
func BenchmarkDecide(b *testing.B) {
	for _, n := range []int{5, 500} {
		config := Config{Roles: map[string]Role{}}
		for i := range n {
			name := fmt.Sprintf("%03d", i)
			config.Roles[name] = roleOf(name, name, "access", Policy{Allow: words("upload"), Subtree: name + "/in", Types: words("image/*")})
		}
		rules, user := compile(b, config), member("bob", "000", "002", "004")
		bob, q := rules.Subject(user, nil), ask(FileAdd, file("004/in/x.png", "bob", 0))
		run := func(name string, subject func() *Subject) {
			b.Run(fmt.Sprintf("%s/roles=%d", name, n), func(b *testing.B) {
				b.ReportAllocs()
				for b.Loop() {
					if !subject().Decide(q).Allowed() {
						b.Fatal("refused")
					}
				}
			})
		}
		run("decision", func() *Subject { return bob })
		run("subject", func() *Subject { return rules.Subject(user, nil) })
	}
}
