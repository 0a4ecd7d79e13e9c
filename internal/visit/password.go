package visit

import (
	"crypto/hmac"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"net/http"
	"strconv"
	"strings"
	"time"

	"roledav/internal/files"
	"roledav/internal/identity"
)

const (
	cookieName  = "roledav_link"
	cookieLasts = 12 * time.Hour
	maxForm     = 16 << 10
)

// proof shows that the password was given, until a time. Its key is the stored hash, which no
// visitor knows, so it needs no row and every server can check it.
func proof(v files.Visit, until int64) string {
	text := strconv.FormatInt(until, 10)
	mac := hmac.New(sha256.New, []byte(v.PasswordHash))
	mac.Write([]byte(v.ID + " " + text))
	return text + "." + hex.EncodeToString(mac.Sum(nil))
}

func (h *Handler) hasProof(r *http.Request, v files.Visit) bool {
	for _, cookie := range r.CookiesNamed(cookieName) {
		text, _, _ := strings.Cut(cookie.Value, ".")
		until, err := strconv.ParseInt(text, 10, 64)
		if err == nil && h.Files.Now().Unix() < until && hmac.Equal([]byte(cookie.Value), []byte(proof(v, until))) {
			return true
		}
	}
	return false
}

// unlocked reports whether the request has the link's password, or needs none. If not, it has been answered.
func (h *Handler) unlocked(w http.ResponseWriter, r *http.Request, v files.Visit) bool {
	if v.PasswordHash == "" {
		return true
	}
	if r.Method == http.MethodPost && strings.HasPrefix(r.Header.Get("Content-Type"), "application/x-www-form-urlencoded") {
		h.formPassword(w, r, v)
		return false
	}
	if h.hasProof(r, v) {
		return true
	}
	var err error
	if _, password, given := r.BasicAuth(); given && password != "" {
		if err = h.CheckPassword(r, v, password); err == nil {
			return true
		}
	}
	h.askPassword(w, r, err)
	return false
}

func (h *Handler) formPassword(w http.ResponseWriter, r *http.Request, v files.Visit) {
	r.Body = http.MaxBytesReader(w, r.Body, maxForm)
	if err := h.CheckPassword(r, v, r.PostFormValue("password")); err != nil {
		h.askPassword(w, r, err)
		return
	}
	http.SetCookie(w, &http.Cookie{
		Name: cookieName, Value: proof(v, h.Files.Now().Add(cookieLasts).Unix()), Path: strings.TrimSuffix(address(r, "", false), "/"),
		HttpOnly: true, Secure: h.Secure(r), SameSite: http.SameSiteLaxMode,
	})
	w.Header().Set("Location", r.URL.RequestURI())
	w.WriteHeader(http.StatusSeeOther)
}

// askPassword tells nothing of the link, not even its name. Err is what was wrong with the last try, if any.
func (h *Handler) askPassword(w http.ResponseWriter, r *http.Request, err error) {
	status, text := http.StatusUnauthorized, ""
	if throttled, ok := errors.AsType[*identity.Throttled](err); ok {
		w.Header().Set("Retry-After", strconv.Itoa(int(throttled.RetryAfter.Seconds())))
		status, text = http.StatusTooManyRequests, throttled.Error()
	} else if errors.Is(err, identity.ErrBadLogin) {
		text = "that password is wrong"
	} else if err != nil {
		status, text = http.StatusServiceUnavailable, "the password cannot be checked just now; try again shortly"
	}
	if wantsPage(r) { // with a challenge, the browser would show its own dialog over the form
		h.Show(w, status, &Page{Kind: PasswordPage, Title: "This link needs a password", Problem: text})
		return
	}
	if status == http.StatusUnauthorized && r.Header.Get("X-Requested-With") != "roledav" {
		w.Header().Set("WWW-Authenticate", `Basic realm="roledav link", charset="UTF-8"`)
	}
	if text == "" {
		text = "this link needs its password, under any user name"
	}
	http.Error(w, text, status)
}
