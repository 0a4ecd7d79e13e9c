package authz

import "testing"

func twoRoles(t *testing.T) *Rules {
	return compile(t, Config{Roles: map[string]Role{"b": roleOf("b", "B", "access upload"), "readers": roleOf("readers", "B", "read")}})
}

func TestABackupGoesByItsDocument(t *testing.T) {
	rules := twoRoles(t)
	bob, cam := rules.Subject(member("bob", "b"), nil), rules.Subject(member("cam", "readers"), nil)
	backup := func(flags Flags) Item {
		return Item{Path: "B/x.bak", Owner: "bob", Kind: Backup, Of: new(file("B/x.dwg", "hal", flags))}
	}
	check(t, []row{
		{bob, ask(FileRead, backup(Full)), yes, ""},
		{bob, ask(FileDelete, backup(Full)), yes, ""},
		{bob, ask(FileShare, backup(Full)), no, ""},
		{bob, ask(VersionRead, backup(Full)), no, ""},
		{bob, ask(FileRead, backup(View)), no, ""}, // although he made it
		{bob, ask(FileRename, backup(View)).to("B/y.bak"), no, ""},
		{cam, ask(FileRead, backup(Full)), no, ""},
	})
	equal(t, "a link to it", cam.FollowsLink(new(backup(Full)), Public).Allowed(), false)
}

func TestWhoBreaksALock(t *testing.T) {
	rules, hers := twoRoles(t), file("B/x", "bea", Full)
	reading := member("bea", "b")
	reading.Key = &Key{Scopes: []Scope{{"B", Read}}}
	for what, c := range map[string]struct {
		user User
		want bool
	}{
		"the owner": {member("bea", "b"), true}, "the holder": {member("bob", "b"), true}, "an admin": {Operator(), true},
		"a colleague": {member("hal", "b"), false}, "the owner's key for reading": {reading, false},
		"the owner with no role": {member("bea"), false}, "a visitor": {User{}, false},
	} {
		equal(t, what, rules.Subject(c.user, nil).BreaksLock(&hers, "bob").Allowed(), c.want)
	}
}
