// Package dav speaks WebDAV, and is how other programs embed roledav. [Handler] serves the
// protocol. [FileSystem] wraps the file service, in which every check and the act that it
// allows are one step. The package decides nothing, and knows nothing of logins: the
// user comes in the context.
//
// A name given to a method is what follows /dav in a URL, not escaped. What the
// user may not see answers exactly like what does not exist. [Status] turns any
// error from here into an HTTP status and one line of text.
package dav

import (
	"context"
	"time"

	"roledav/authz"
	"roledav/internal/files"
	"roledav/internal/refusal"
)

// A FileSystem is the tree as each user may see and change it. It implements
// [golang.org/x/net/webdav.FileSystem], and is safe for concurrent use.
type FileSystem files.Service

func (fs *FileSystem) service() *files.Service { return (*files.Service)(fs) }

// New returns a file system, and makes the roots that do not exist yet.
func New(opts Options) (*FileSystem, error) {
	service, err := files.New(opts)
	return (*FileSystem)(service), err
}

// WithUser returns a context in which the file system acts for a user.
func WithUser(ctx context.Context, user authz.User) context.Context { return files.WithUser(ctx, user) }

// UserFrom returns the user that [WithUser] put in a context. With none, its ID is empty.
func UserFrom(ctx context.Context) authz.User { return files.UserFrom(ctx) }

// Status returns the HTTP status for an error from this package, and one line
// that the user may be shown.
func Status(err error) (status int, text string) { return refusal.Status(err) }

// Me describes the user.
func (fs *FileSystem) Me(ctx context.Context) (me Account, err error) {
	return fs.service().Me(ctx)
}

// Roles returns the permission model as it is configured. It is for admins.
func (fs *FileSystem) Roles(ctx context.Context) (config authz.Config, err error) {
	return fs.service().Roles(ctx)
}

// KeyScopes fails unless the user may make, list and revoke their keys. It
// returns the scopes with each name resolved to its place in the tree.
func (fs *FileSystem) KeyScopes(ctx context.Context, asked []authz.Scope) (scopes []authz.Scope, err error) {
	return fs.service().KeyScopes(ctx, asked)
}

// DocumentKey returns the key that narrows the user to reading, locking and saving one file.
func (fs *FileSystem) DocumentKey(ctx context.Context, name string) (key *authz.Key, info Info, err error) {
	return fs.service().DocumentKey(ctx, name)
}

// Adopt registers the unregistered files at and below a name. It is for admins. It
// changes no file that is registered, so it can be run again after an error, with
// which it returns how far it came.
func (fs *FileSystem) Adopt(ctx context.Context, name string, how Adoption) (Adopted, error) {
	return fs.service().Adopt(ctx, name, how)
}

// Unregistered lists the files at and below a name that have no owner, in the order of the tree. It is for admins.
func (fs *FileSystem) Unregistered(ctx context.Context, name string, page Page) ([]Info, string, error) {
	return fs.service().Unregistered(ctx, name, page)
}

// Archive checks that the user may read each name, and returns a zip of them all.
// It will hold what the user may read at the moment when each file's turn comes.
func (fs *FileSystem) Archive(ctx context.Context, names []string) (*Archive, error) {
	return fs.service().Archive(ctx, names)
}

// Attach makes an attachment of a file. A zero expires means that it never does.
func (fs *FileSystem) Attach(ctx context.Context, name, node string, expires time.Time) (Attachment, error) {
	return fs.service().Attach(ctx, name, node, expires)
}

// AttachByID is like [FileSystem.Attach], for the file with an id.
func (fs *FileSystem) AttachByID(ctx context.Context, id, node string, expires time.Time) (Attachment, error) {
	return fs.service().AttachByID(ctx, id, node, expires)
}

// Attachments lists the attachments of a file, of a node, or of a file at a node, newest
// first. The user sees those that they made, and all of a file that they own; an admin sees all.
func (fs *FileSystem) Attachments(ctx context.Context, name, node string, page Page) ([]Attachment, string, error) {
	return fs.service().Attachments(ctx, name, node, page)
}

// Detach revokes an attachment. That is for its maker, the file's owner and the admins.
func (fs *FileSystem) Detach(ctx context.Context, id string) error {
	return fs.service().Detach(ctx, id)
}

// OpenAttachment opens the file that a token stands for. With counts, that is one more
// download. The context may hold no user: unless attachments are public, they are
// then asked to log in, whether or not the token exists.
func (fs *FileSystem) OpenAttachment(ctx context.Context, token string, counts bool) (*Content, error) {
	content, err := fs.service().OpenAttachment(ctx, token, counts)
	return (*Content)(content), err
}

// Activity returns what has happened to a file, newest first. It is for its owner and the admins.
func (fs *FileSystem) Activity(ctx context.Context, name string) ([]Activity, error) {
	return fs.service().Activity(ctx, name)
}

// Change changes a file's record, whole or not at all. A lock does not stand in its way.
func (fs *FileSystem) Change(ctx context.Context, name string, asked Change) (info Info, err error) {
	return fs.service().Change(ctx, name, asked)
}

// LabelChoices returns, for each label, the other values that the user may give a file.
func (fs *FileSystem) LabelChoices(ctx context.Context, name string) (choices map[string][]string, err error) {
	return fs.service().LabelChoices(ctx, name)
}

// Open opens a file for reading.
func (fs *FileSystem) Open(ctx context.Context, name string) (*Content, error) {
	content, err := fs.service().Open(ctx, name)
	return (*Content)(content), err
}

// Explain says whether a user has a permission on a name. An empty user is the caller;
// to ask about anybody else takes an admin. For file.add and folder.add the name
// need not exist. Asked of a folder, they and the other file permissions are about what is in it.
func (fs *FileSystem) Explain(ctx context.Context, user string, permission authz.Permission, name string) (Verdict, error) {
	return fs.service().Explain(ctx, user, permission, name)
}

// Rules returns the rules in force.
func (fs *FileSystem) Rules() *authz.Rules {
	return fs.service().Rules()
}

// SetRules makes the roots of new rules and puts them in force. After an error the old ones stay.
func (fs *FileSystem) SetRules(rules *authz.Rules) error {
	return fs.service().SetRules(rules)
}

// Sweep does the work that time makes due: it empties old trash, ends saves
// that were cut off, and forgets old locks. Call it about once a minute.
func (fs *FileSystem) Sweep() error {
	return fs.service().Sweep()
}

// Grant gives a colleague a level on a folder of a home. The empty level removes their grant there.
func (fs *FileSystem) Grant(ctx context.Context, name, user string, level authz.Level) error {
	return fs.service().Grant(ctx, name, user, level)
}

// Grants returns the grants at and below a folder of a home. It is for those who may change them.
func (fs *FileSystem) Grants(ctx context.Context, name string) (list []Grant, err error) {
	return fs.service().Grants(ctx, name)
}

// Transfer hands all of one user's files to another, those in the trash too, and
// returns how many. It is for admins. The old user may have left the directory: give
// their last known name or their stable id. Links that ended with their account
// stay ended. After an error it can be run again.
func (fs *FileSystem) Transfer(ctx context.Context, oldUser, newUser string) (int, error) {
	done, err := fs.service().Transfer(ctx, oldUser, newUser, files.Transfer{})
	return done.Files, err
}

// SetDefaultLink sets what the files in the user's home follow when their own link is unset. Empty unsets it.
func (fs *FileSystem) SetDefaultLink(ctx context.Context, link authz.Audience) error {
	return fs.service().SetDefaultLink(ctx, link)
}

// Describe returns what the user may know of a file or folder.
func (fs *FileSystem) Describe(ctx context.Context, name string) (info Info, err error) {
	return fs.service().Describe(ctx, name)
}

// List returns a page of what the user sees in a folder, by name. The top lists their roots.
func (fs *FileSystem) List(ctx context.Context, name string, page Page) (items []Info, next string, err error) {
	return fs.service().List(ctx, name, page)
}

// OpenLink opens the file with an id, wherever it has moved, for those who may read it,
// and for those whom its link setting adds while its owner has an account. The context may
// hold no user: then whatever is not public asks for a login, whether or not it exists.
func (fs *FileSystem) OpenLink(ctx context.Context, id string) (*Content, error) {
	content, err := fs.service().OpenLink(ctx, id)
	return (*Content)(content), err
}

// Locks returns every lock in force. It is for admins.
func (fs *FileSystem) Locks(ctx context.Context) (list []Lock, err error) {
	return fs.service().Locks(ctx)
}

// BreakLocks ends the locks at and below a name that the user may break, and says how many were in
// force. An admin breaks all; anybody else their own, and those on a file that they own.
func (fs *FileSystem) BreakLocks(ctx context.Context, name string) (n int, err error) {
	return fs.service().BreakLocks(ctx, name)
}

// Search lists the files that have each word of the query in their name, title or description, in
// any letter case, with or without accents. It finds what the user may read in a folder that
// they may list, in the order of the tree. Unregistered files have no record to be found by.
func (fs *FileSystem) Search(ctx context.Context, query string, page Page) ([]Info, string, error) {
	return fs.service().Search(ctx, query, page)
}

// Trash lists what the user could delete where it last was, whoever did, newest first.
// Of a folder that they could not delete, it lists the files that they could.
func (fs *FileSystem) Trash(ctx context.Context, page Page) ([]Deleted, string, error) {
	return fs.service().Trash(ctx, page)
}

// Restore takes a file or folder out of the trash, with its records. It goes where
// it was, or with to, under that name as if it were moved there. Nothing is overwritten.
func (fs *FileSystem) Restore(ctx context.Context, id, to string) (Info, error) {
	return fs.service().Restore(ctx, id, to)
}

// Purge removes a file or folder from the trash for good, with its versions.
func (fs *FileSystem) Purge(ctx context.Context, id string) error {
	return fs.service().Purge(ctx, id)
}

// Unzip unpacks a zip into the folder to, which it makes if need be; with none, beside
// the zip. Each file is judged like an upload, and nothing is overwritten. All of it
// is checked, staged, and checked again in the one step that publishes it, so it
// arrives whole or not at all.
func (fs *FileSystem) Unzip(ctx context.Context, name, to string) (Unzipped, error) {
	return fs.service().Unzip(ctx, name, to, "")
}

// Versions lists a file's earlier contents, newest first.
func (fs *FileSystem) Versions(ctx context.Context, name string, page Page) ([]Version, string, error) {
	return fs.service().Versions(ctx, name, page)
}

// OpenVersion opens an earlier content.
func (fs *FileSystem) OpenVersion(ctx context.Context, id string) (*Content, error) {
	content, err := fs.service().OpenVersion(ctx, id)
	return (*Content)(content), err
}

// RestoreVersion makes an earlier content the present one, and the present one a
// version. It is a write like any other, by someone who may read the file's versions.
func (fs *FileSystem) RestoreVersion(ctx context.Context, id string) (Info, error) {
	return fs.service().RestoreVersion(ctx, id)
}

// RemoveVersion removes an earlier content for good.
func (fs *FileSystem) RemoveVersion(ctx context.Context, id string) error {
	return fs.service().RemoveVersion(ctx, id)
}
