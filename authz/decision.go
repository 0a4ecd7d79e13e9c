package authz

import (
	"fmt"
	"strings"
)

// A Decision is the rule's answer, with its reason. The zero value refuses.
type Decision struct {
	outcome       outcome
	atDestination bool
	permission    Permission
	role          *role
	clause        *clause
	need          *requirement
	share         *Share
}

// An outcome is the test at which a request stopped. A greater one came nearer to passing.
type outcome uint8

const (
	outside outcome = iota
	unknown
	beyondKey
	readOnly
	fixed
	reserved
	notADocument
	sharingOff
	wholeTree
	notARecipient
	notTheirShare
	beyondLink
	notAnAdmin
	notTheirHome
	notTheirLock
	notGranted
	wrongPlace
	wrongType
	wrongLabel
	wrongChange
	unregistered
	notOpened
	beyondShare
	readShare
	beyondMaker
	unmet
	wrongExtension
	tooLarge
	overQuota
	passed
	tolerated
	linked
	onTheWay
)

func nearer(a, b Decision) Decision {
	if b.atDestination && !a.atDestination || b.atDestination == a.atDestination && b.outcome > a.outcome {
		return b
	}
	return a
}

// Allowed reports whether the request may go ahead.
func (d Decision) Allowed() bool { return d.outcome >= passed }

// TooLarge reports whether only the file's size stood in the way.
func (d Decision) TooLarge() bool { return d.outcome == tooLarge }

// OverQuota reports whether only a quota stood in the way.
func (d Decision) OverQuota() bool { return d.outcome == overQuota }

// WrongExtension reports whether only the file's extension stood in the way.
func (d Decision) WrongExtension() bool { return d.outcome == wrongExtension }

func (d Decision) overLimit() bool { return d.TooLarge() || d.OverQuota() || d.WrongExtension() }

var fixedReasons = map[outcome]string{
	outside:      "this lies outside the roots of every role held",
	beyondKey:    "the key in use does not reach that far",
	readOnly:     "this storage is read-only",
	fixed:        "a root, and a folder that holds one, cannot be moved, renamed or deleted",
	reserved:     "that name is reserved",
	notADocument: "a program's temporary file cannot be shared or attached",
	notAnAdmin:   "only an admin may do that",
	notTheirHome: "only a home's user or an admin shares what is in it",
	notTheirLock: "only a lock's holder, the file's owner or an admin breaks a lock",
	unregistered: "the file is unregistered, so only admins reach it",
	tolerated:    "programs need such a file to save a document here",
	linked:       "the link is open to this visitor",

	wholeTree:     "the top of the drive cannot be shared",
	notARecipient: "this server lets you share only with those who have a root that holds the file",
	notTheirShare: "only its maker, the file's owner, an admin and the person it was given to end a share or a link",
	beyondLink:    "the link does not reach that far",
	onTheWay:      "the folder lies on the way to a share, and shows nothing else",
}

// Reason says in one line which role and policy allowed the request, or which
// test failed in the nearest miss. It names no file.
func (d Decision) Reason() string {
	if d.atDestination {
		return "at the destination, " + d.reason()
	}
	return d.reason()
}

func (d Decision) reason() string {
	if text, ok := fixedReasons[d.outcome]; ok {
		return text
	}
	p := d.permission
	switch {
	case d.outcome == unknown:
		return fmt.Sprintf("there is no permission %q", p)
	case d.outcome == sharingOff && p == ShareLink:
		return "links are turned off on this server"
	case d.outcome == sharingOff:
		return "sharing with people is turned off on this server"
	case d.share != nil && (d.role == nil || d.outcome >= beyondShare && d.outcome <= beyondMaker):
		return d.shareReason()
	case d.role == nil && d.outcome == passed:
		return "nothing forbids it"
	case d.role == nil && d.outcome == notGranted:
		return fmt.Sprintf("no role held grants %s here", p)
	case d.role == nil:
		return "this is private to whoever made it"
	case d.role.admin:
		return d.role.title + " is an admin role"
	}
	who := d.role.title
	if d.clause != nil && d.clause.source != "" {
		who = d.clause.source + " of " + who
	}
	grants := who + " grants " + string(p)
	switch d.outcome {
	case notGranted:
		return fmt.Sprintf("%s does not grant %s", who, p)
	case wrongPlace:
		return grants + d.clause.place()
	case wrongType:
		return fmt.Sprintf("%s only for the types %s", grants, describe(d.clause.types))
	case wrongLabel:
		return fmt.Sprintf("%s only for files labelled %s", grants, describeLabels(d.clause.labels))
	case wrongChange:
		return grants + ", but not along that transition or to that value"
	case notOpened:
		if d.clause.files == OwnFiles {
			return grants + " only on one's own files"
		}
		return fmt.Sprintf("the file is someone else's, and none of its flags covers %s", p)
	case unmet:
		where := map[string]string{onParent: " on the folder", onChildren: " on everything inside"}[d.need.on]
		return fmt.Sprintf("%s, but that also needs %s%s", grants, d.need.permission.name, where)
	case wrongExtension:
		return fmt.Sprintf("%s takes only the extensions %s", d.role.title, strings.Join(d.role.extensions, ", "))
	case tooLarge:
		return fmt.Sprintf("%s has a max_file_size of %s", d.role.title, size(d.role.maxFileSize))
	case overQuota:
		return fmt.Sprintf("the quota of %s for %s would be exceeded", size(d.role.quota), d.role.title)
	default:
		if d.share != nil {
			return grants + ", and " + d.share.title() + " opens the file"
		}
		return grants
	}
}

func (d Decision) shareReason() string {
	switch share, p := d.share.title(), d.permission; d.outcome {
	case readShare:
		return share + " is for reading only"
	case beyondShare:
		return fmt.Sprintf("%s shows the file, but no share gives %s", share, p)
	case beyondMaker:
		return fmt.Sprintf("%s gives no more than its maker has, who lacks %s here", share, p)
	default:
		return fmt.Sprintf("%s gives %s", share, p)
	}
}

func (share *Share) title() string { return "the share " + share.ID + " from " + share.Maker.user.Name }

func (c *clause) place() string {
	switch {
	case c.folder != "":
		return " only directly in the folder " + c.folder
	case c.subtree != "":
		return " only in the subtree " + c.subtree
	}
	return " only on another storage"
}

func describe(lists [][]string) string {
	var parts []string
	for _, list := range lists {
		parts = append(parts, strings.Join(list, " or "))
	}
	return strings.Join(parts, " and ")
}

func describeLabels(limits []map[string][]string) string {
	var parts []string
	for _, labels := range limits {
		for _, name := range sortedKeys(labels) {
			parts = append(parts, name+" = "+strings.Join(labels[name], " or "))
		}
	}
	return strings.Join(parts, " and ")
}

func size(n int64) string {
	unit := 0
	for ; n%1000 == 0 && n > 0 && unit < 4; unit++ {
		n /= 1000
	}
	return fmt.Sprintf("%d %s", n, [...]string{"bytes", "kB", "MB", "GB", "TB"}[unit])
}
