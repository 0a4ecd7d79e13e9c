// Package refusal owns the ways in which a request can be turned down, and the one table
// that turns errors into HTTP statuses. It knows nothing of who asks, or for what.
package refusal

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"net/http"
	"os"
	"syscall"

	"roledav/store"
)

// The kinds of refusal.
var (
	ErrBadRequest   = errors.New("bad request")
	ErrNoLogin      = errors.New("log in first")
	ErrDenied       = errors.New("not allowed")
	ErrNotFound     = errors.New("not found")
	ErrMethod       = errors.New("not possible here")
	ErrTimeout      = errors.New("the request stood still for too long")
	ErrConflict     = errors.New("conflict")
	ErrPrecondition = errors.New("precondition failed")
	ErrTooLarge     = errors.New("too large")
	ErrMediaType    = errors.New("unsupported body")
	ErrLocked       = errors.New("locked")
	ErrLimit        = errors.New("too many")
	ErrOtherServer  = errors.New("the destination is on another server")
	ErrUnavailable  = errors.New("the directory cannot be reached; try again shortly")
	ErrNoSpace      = errors.New("no space")
)

// RetryAfter is the header of that name for a 503, in seconds.
const RetryAfter = "10"

// statuses is the one place where errors become statuses. A text stands in for
// that of an error which could name a hidden place.
var statuses = []struct {
	kind   error
	status int
	text   string
}{
	{ErrBadRequest, http.StatusBadRequest, ""},
	{ErrNoLogin, http.StatusUnauthorized, ""},
	{ErrDenied, http.StatusForbidden, ""},
	{ErrNotFound, http.StatusNotFound, "not found"},
	{ErrMethod, http.StatusMethodNotAllowed, ""},
	{ErrTimeout, http.StatusRequestTimeout, ""},
	{ErrConflict, http.StatusConflict, ""},
	{ErrPrecondition, http.StatusPreconditionFailed, ""},
	{ErrTooLarge, http.StatusRequestEntityTooLarge, ""},
	{ErrMediaType, http.StatusUnsupportedMediaType, ""},
	{ErrLocked, http.StatusLocked, ""},
	{ErrLimit, http.StatusForbidden, ""},
	{ErrOtherServer, http.StatusBadGateway, ""},
	{ErrUnavailable, http.StatusServiceUnavailable, ErrUnavailable.Error()},
	{ErrNoSpace, http.StatusInsufficientStorage, ""},
	{store.ErrHistoryFull, http.StatusInsufficientStorage, ""},
	{store.ErrUnavailable, http.StatusServiceUnavailable, "the storage cannot be reached; try again shortly"},
	{store.ErrBadPath, http.StatusBadRequest, ""},
	{store.ErrTooLong, http.StatusRequestURITooLong, ""},
	{store.ErrPrivate, http.StatusForbidden, ""},
	{store.ErrDamaged, http.StatusInternalServerError, "the server's records are damaged; tell an administrator"},
	{syscall.ENOSPC, http.StatusInsufficientStorage, "the disk is full"},
	{syscall.EDQUOT, http.StatusInsufficientStorage, "the disk is full"},
	{syscall.EFBIG, http.StatusRequestEntityTooLarge, "the disk takes no file that large"},
	{syscall.EROFS, http.StatusForbidden, "the disk is read-only"},
	{fs.ErrPermission, http.StatusForbidden, "the server itself has no access to that on disk"},
	{fs.ErrNotExist, http.StatusNotFound, "not found"},
	{fs.ErrExist, http.StatusForbidden, "that name is taken"},
}

// Status returns the HTTP status for an error, and one line
// that the user may be shown.
func Status(err error) (status int, text string) {
	for _, s := range statuses {
		if errors.Is(err, s.kind) {
			if s.text == "" {
				return s.status, err.Error()
			}
			return s.status, s.text
		}
	}
	return http.StatusInternalServerError, "the server failed; its log says why"
}

// ServerFault reports whether an error is about the server's state, such as a full disk, and not about what was asked.
func ServerFault(err error) bool {
	status, _ := Status(err)
	return status >= http.StatusInternalServerError
}

// An Error is a refusal of one of the kinds above, in words for the user.
type Error struct {
	kind   error
	text   string
	hidden string
}

func (e *Error) Error() string { return e.text }
func (e *Error) Unwrap() error { return e.kind }

// New returns a refusal of a kind.
func New(kind error, format string, args ...any) error {
	return &Error{kind: kind, text: fmt.Sprintf(format, args...)}
}

// Hide says that nothing is there, and keeps the reason for the audit log.
func Hide(reason string) error { return HideAs(ErrNotFound, reason) }

// HideAs is like [Hide], and tells the user no more than the kind.
func HideAs(kind error, reason string) error {
	return &Error{kind: kind, text: kind.Error(), hidden: reason}
}

// Explain is a refusal in words for the user, with a reason that only the audit log is told.
func Explain(kind error, text, reason string) error {
	return &Error{kind: kind, text: text, hidden: reason}
}

// Hidden returns the reason that [Hide] was given, if any.
func Hidden(err error) string {
	if e, ok := errors.AsType[*Error](err); ok {
		return e.hidden
	}
	return ""
}

// Reason returns what the audit log says of an error. It is empty unless somebody was denied something.
func Reason(err error) string {
	switch status, text := Status(err); status {
	case http.StatusForbidden, http.StatusLocked, http.StatusRequestEntityTooLarge, http.StatusInsufficientStorage:
		return cmp.Or(Hidden(err), text)
	}
	return Hidden(err)
}

// BrokenBody is the refusal for an error in reading a request's body.
func BrokenBody(err error) error {
	if _, ours := errors.AsType[*Error](err); ours {
		return err
	}
	if errors.Is(err, os.ErrDeadlineExceeded) {
		return New(ErrTimeout, "the body stood still for longer than the idle time limit")
	}
	return New(ErrBadRequest, "the body broke off, so nothing was changed")
}
