package dav

import (
	"net/http"

	"roledav/internal/download"
	"roledav/internal/files"
)

// An Account is what the server makes of the user.
type Account = files.Account

// A Root is a folder at the top of a user's drive.
type Root = files.Root

// An Adoption says what becomes of files that reached the disk by another way.
type Adoption = files.Adoption

// Adopted counts the files that were looked at, were registered, and stay unregistered.
type Adopted = files.Adopted

// An Archive is a zip of files and folders that has yet to be written.
type Archive = files.Archive

// An Attachment ties a file to a node: any text that names a page, ticket or article
// elsewhere. Whoever holds its token can download the file, for as long as its maker
// could still attach it.
type Attachment = files.Attachment

// An Event is something that a user did, or was refused.
type Event = files.Event

// An Activity is one thing that happened to a file.
type Activity = files.Activity

// A Change sets parts of a file's record. What is nil stays as it is.
type Change = files.Change

// A Verdict is the rule's answer to a question, with the role and policy that
// allow the thing, or the test that failed in the nearest miss.
type Verdict = files.Verdict

// Options are the parts that a [FileSystem] joins.
type Options = files.Options

// A Directory finds people. For an account that is gone or disabled, its error
// matches [io/fs.ErrNotExist]; any other error means that it cannot be reached.
type Directory = files.Directory

// A Grant is what a colleague may do in a folder of a home.
type Grant = files.Grant

// Info describes a file or folder as one user sees it.
type Info = files.Info

// A Page asks for a part of a list.
type Page = files.Page

// A Lock says who keeps the others from changing a file or folder.
type Lock = files.Lock

// A Person is somebody as others are shown them.
type Person = files.Person

// Deleted is a file or folder in the trash.
type Deleted = files.Deleted

// Unzipped counts what [FileSystem.Unzip] has made.
type Unzipped = files.Unzipped

// A Version is an earlier content of a file.
type Version = files.Version

// Content is an open file. It stays the same whatever later happens to its name. Close it.
type Content files.Content

func (c *Content) Read(b []byte) (int, error) { return (*files.Content)(c).Read(b) }

// Close closes the file.
func (c *Content) Close() error { return (*files.Content)(c).Close() }

// Serve answers a GET or HEAD with the content under its name, as a download or
// to be shown. It handles ranges and conditions. Nothing served runs with the site's origin.
func (c *Content) Serve(w http.ResponseWriter, r *http.Request, attachment bool) {
	download.ServeNamed(w, r, (*files.Content)(c), attachment)
}
