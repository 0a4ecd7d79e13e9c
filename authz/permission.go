package authz

import "strings"

// A Permission names one thing that a role can be allowed to do.
type Permission string

// The built-in permissions. A configuration may define more.
const (
	FileAdd        Permission = "file.add"
	FileRead       Permission = "file.read"
	FileWrite      Permission = "file.write"
	FileCopy       Permission = "file.copy"
	FileMove       Permission = "file.move"
	FileRename     Permission = "file.rename"
	FileUnzip      Permission = "file.unzip"
	FileDelete     Permission = "file.delete"
	FileAttach     Permission = "file.attach"
	FileProperties Permission = "file.properties"
	FileShare      Permission = "file.share"
	FileChown      Permission = "file.chown"
	FileLabel      Permission = "file.label"

	FolderAdd        Permission = "folder.add"
	FolderRead       Permission = "folder.read"
	FolderWrite      Permission = "folder.write"
	FolderCopy       Permission = "folder.copy"
	FolderMove       Permission = "folder.move"
	FolderRename     Permission = "folder.rename"
	FolderDelete     Permission = "folder.delete"
	FolderDeleteTree Permission = "folder.delete-tree"

	VersionRead   Permission = "version.read"
	VersionRemove Permission = "version.remove"
	TrashRestore  Permission = "trash.restore"
	TrashEmpty    Permission = "trash.empty"

	ShareInvite Permission = "share.invite"
	ShareLink   Permission = "share.link"
)

var inWritableFolder = Requirement{FolderWrite, onParent}

// builtinPermissions is the built-in model, in the form that a configuration
// adds to. The flag Full covers whatever View or Attach covers.
var builtinPermissions = map[Permission]Definition{
	FileAdd:        {Requires: []Requirement{inWritableFolder}},
	FileRead:       {Flag: View},
	FileWrite:      {Flag: Full},
	FileCopy:       {Flag: View},
	FileMove:       {Flag: Full, Requires: []Requirement{inWritableFolder}},
	FileRename:     {Flag: Full, Requires: []Requirement{inWritableFolder}},
	FileUnzip:      {Flag: View},
	FileDelete:     {Flag: Full, Requires: []Requirement{inWritableFolder}},
	FileAttach:     {Flag: Attach},
	FileProperties: {Flag: Full},
	FileShare:      {},
	FileChown:      {Requires: []Requirement{{FileProperties, onSelf}}},
	FileLabel:      {Flag: Full},

	FolderAdd:        {Requires: []Requirement{inWritableFolder}},
	FolderRead:       {},
	FolderWrite:      {},
	FolderCopy:       {},
	FolderMove:       {Requires: []Requirement{inWritableFolder, {FileMove, onChildren}, {FolderMove, onChildren}}},
	FolderRename:     {Requires: []Requirement{inWritableFolder}},
	FolderDelete:     {Requires: []Requirement{inWritableFolder}},
	FolderDeleteTree: {Requires: []Requirement{inWritableFolder, {FileDelete, onChildren}, {FolderDeleteTree, onChildren}}},

	VersionRead:   {Flag: Full},
	VersionRemove: {},
	TrashRestore:  {Flag: Full, Requires: []Requirement{inWritableFolder, {FolderAdd, onSelf}, {TrashRestore, onChildren}}},
	TrashEmpty:    {Requires: []Requirement{{FileDelete, onSelf}, {TrashEmpty, onChildren}}},
}

// setAll is the set of every permission, the configuration's own included.
const setAll = "all"

var builtinSets = map[string]Set{
	"read": {Include: []string{"file.read", "folder.read"}},
	"access": {Include: []string{
		"read", "file.attach", "file.copy", "file.move", "file.rename", "file.delete", "file.properties",
		"file.share", "folder.write", "version.read", "trash.restore",
	}},
	"upload": {Include: []string{"file.add", "file.write", "file.unzip", "folder.write", "version.remove"}},
	"folders": {Include: []string{
		"folder.add", "folder.copy", "folder.move", "folder.rename", "folder.delete", "folder.delete-tree", "folder.write",
	}},
}

// about reports whether the permission says anything about a folder, or about a file.
func (p Permission) about(folder bool) bool {
	return strings.HasPrefix(string(p), "trash.") || strings.HasPrefix(string(p), "folder.") == folder
}

// reads reports whether the permission leaves the item and its record as they are.
func (p Permission) reads() bool {
	switch p {
	case FileRead, FileCopy, FileUnzip, FolderRead, FolderCopy, VersionRead:
		return true
	default:
		return false
	}
}

// alters reports whether the permission changes what a storage holds, and not
// only a record.
func (p Permission) alters() bool {
	switch p {
	case FileAdd, FileWrite, FileMove, FileRename, FileDelete, FileProperties, FolderAdd, FolderWrite,
		VersionRemove, TrashRestore, TrashEmpty:
		return true
	default:
		return p.displaces()
	}
}

// displaces reports whether the permission takes a folder from its place.
func (p Permission) displaces() bool {
	return p == FolderMove || p == FolderRename || p == FolderDelete || p == FolderDeleteTree
}
