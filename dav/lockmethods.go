package dav

import (
	"encoding/xml"
	"errors"
	"fmt"
	"net/http"
	"strconv"
	"strings"
	"time"

	"roledav/internal/files"
	"roledav/internal/refusal"
)

const (
	maxLockOwner  = 4096
	usualLockTime = 10 * time.Minute
	maxLockTime   = time.Hour
)

// parseTimeout takes the first wish that it understands, within what the server grants.
func parseTimeout(header string) time.Duration {
	for wish := range strings.SplitSeq(strings.ToLower(header), ",") {
		wish = strings.TrimSpace(wish)
		digits, ok := strings.CutPrefix(wish, "second-")
		seconds, err := strconv.ParseUint(digits, 10, 32)
		switch {
		case wish == "infinite", ok && errors.Is(err, strconv.ErrRange):
			return maxLockTime
		case ok && err == nil:
			return min(time.Duration(max(seconds, 1))*time.Second, maxLockTime)
		}
	}
	return usualLockTime
}

func parseLockInfo(root *element) (l files.LockRequest, err error) {
	scope := root.child("lockscope")
	l.Shared = scope.child("shared") != nil
	if !root.is("lockinfo") || root.child("locktype").child("write") == nil || l.Shared == (scope.child("exclusive") != nil) {
		return l, refusal.New(refusal.ErrBadRequest, "the body must be a lockinfo for an exclusive or a shared write lock")
	}
	if owner := root.child("owner"); owner != nil && len(owner.children) > 0 {
		l.Owner = owner.String()
	}
	if len(l.Owner) > maxLockOwner {
		return l, refusal.New(refusal.ErrBadRequest, "the limit for a lock's owner element is %d bytes", maxLockOwner)
	}
	return l, nil
}

func (r *request) lock() error {
	root, err := readXML(r.Request)
	if err != nil {
		return err
	}
	var granted files.ActiveLock
	status, timeout := http.StatusOK, parseTimeout(r.Header.Get("Timeout"))
	switch {
	case root != nil:
		granted, status, err = r.newLock(root, timeout)
	case r.cond == nil || len(r.cond.Lists) == 0:
		err = refusal.New(refusal.ErrBadRequest, "a LOCK needs a lockinfo body, or an If header with the lock to refresh")
	default:
		granted, err = r.fs.RefreshLock(r.Context(), r.name, timeout, r.cond)
	}
	if err != nil {
		return err
	}
	b := r.appendLock([]byte(xml.Header+`<D:prop xmlns:D="DAV:"><D:lockdiscovery>`), &granted)
	r.writeXML(status, append(b, "</D:lockdiscovery></D:prop>\n"...))
	return nil
}

func (r *request) newLock(root *element, timeout time.Duration) (granted files.ActiveLock, status int, err error) {
	wanted, err := parseLockInfo(root)
	if err != nil {
		return granted, 0, err
	}
	depth, err := r.depth()
	if err != nil || depth == 1 {
		return granted, 0, refusal.New(refusal.ErrBadRequest, "a lock's Depth is 0 or infinity")
	}
	wanted.Deep, wanted.Timeout = depth == files.DepthInfinity, timeout
	granted, created, err := r.fs.Lock(r.Context(), r.name, wanted, r.cond)
	if err != nil {
		return granted, 0, err
	}
	r.w.Header().Set("Lock-Token", "<"+granted.Token+">")
	granted.Root = r.name // as the client knows it
	if created {
		return granted, http.StatusCreated, nil
	}
	return granted, http.StatusOK, nil
}

// appendLock shows its holder what they sent, and everybody else the holder's real name and no token.
func (r *request) appendLock(b []byte, l *files.ActiveLock) []byte {
	kind, depth := exclusiveWrite, "0"
	if l.Shared {
		kind = sharedWrite
	}
	if l.Deep {
		depth = "infinity"
	}
	b = fmt.Appendf(b, "<D:activelock>%s<D:depth>%s</D:depth>%s", kind, depth, l.Owner)
	if l.Owner == "" {
		b = append(appendEscaped(append(b, "<D:owner>"...), l.Holder), "</D:owner>"...)
	}
	b = fmt.Appendf(b, "<D:timeout>Second-%d</D:timeout>", l.Seconds)
	if l.Token != "" {
		b = fmt.Appendf(b, "<D:locktoken><D:href>%s</D:href></D:locktoken>", l.Token)
	}
	root := r.href(false)
	if !r.document {
		root = hrefOf(r.prefix+l.Root, l.Folder)
	}
	return fmt.Appendf(b, "<D:lockroot><D:href>%s</D:href></D:lockroot></D:activelock>", root)
}

func (r *request) unlock() error {
	token := strings.Trim(r.Header.Get("Lock-Token"), "<> \t") // Windows sends no brackets
	if token == "" {
		return refusal.New(refusal.ErrBadRequest, "an UNLOCK needs a Lock-Token header")
	}
	return r.answer(false, r.fs.Unlock(r.Context(), r.name, token))
}
