package model

import (
	"math/rand/v2"
	"net/http"
	"net/url"
	"regexp"
	"strings"
	"time"

	"roledav/internal/lab"
	"roledav/internal/lab/drive"
)

func withSingleSignOn(make func(*rand.Rand) setup) func(*rand.Rand) setup {
	return func(random *rand.Rand) setup {
		s := make(random)
		s.singleSignOn = true
		return s
	}
}

const (
	formType  = "Content-Type: application/x-www-form-urlencoded"
	asBrowser = "Accept: text/html"
)

func cookieOf(answer *drive.Response, name string) string {
	for _, line := range answer.Header.Values("Set-Cookie") {
		if cookie, _, _ := strings.Cut(line, ";"); strings.HasPrefix(cookie, name) && !strings.HasSuffix(cookie, "=") {
			return "Cookie: " + cookie
		}
	}
	return ""
}

// logIn starts a session by the form or at the provider, looks around with it, and logs out.
func (r *run) logIn(*actor) {
	user := pick(r.random, people)
	person, v := &actor{user: user}, openly(success(http.StatusSeeOther))
	v.refuseIf(r.gate(person) != 0, http.StatusUnauthorized, http.StatusForbidden)
	var q request
	if r.provider != nil && r.chance(70) {
		started := r.ask(r.visitor, request{method: http.MethodGet, target: "/login/oidc"}, openly(success(http.StatusSeeOther)))
		grant := r.provider.Authorize(started.Header.Get("Location"), user)
		grant.IDToken["exp"] = r.d.Now().Add(time.Hour).Unix() // by the server's clock, which may be days ahead
		q = request{http.MethodGet, grant.Callback.RequestURI(), "", nil}
		r.getsNoSession(q) // another browser
		q.headers = []string{cookieOf(started, "")}
	} else {
		form := url.Values{"name": {user}, "password": {lab.Password("somebody else")}}
		r.getsNoSession(request{http.MethodPost, "/login", form.Encode(), []string{formType}})
		r.getsNoSession(request{http.MethodPost, "/ui/sso", "", []string{"Authorization: Negotiate AAAA"}})
		form.Set("password", lab.Password(user))
		q = request{http.MethodPost, "/login", form.Encode(), []string{formType}}
	}
	answer := r.ask(r.visitor, q, v)
	if answer == nil {
		r.advance(pause) // since wrong passwords are slowed
		return
	}
	person.client = r.d.Visitor().With(cookieOf(answer, sessionCookie))
	person.client.Name = user + " by a new session"
	r.ask(person, r.api(http.MethodGet, "/me", nil), success(http.StatusOK)).WantText(`"name":"` + user + `"`)
	r.get(person)
	r.ask(person, request{method: http.MethodPost, target: "/logout"}, success(http.StatusSeeOther))
	r.checkLeaks()
	person.gone = true
	r.get(person)
}

const sessionCookie = "roledav_session="

func (r *run) getsNoSession(q request) {
	if answer := r.send(r.visitor, q); answer.Status < http.StatusBadRequest || cookieOf(answer, sessionCookie) != "" {
		r.t.Fatalf("%s with %v, want no session", answer, answer.Header)
	}
}

var assetPattern = regexp.MustCompile(`/ui/[^"]+\.css`)

// browse asks for all that tells nothing of any file.
func (r *run) browse(a *actor) {
	get := func(target string, statuses ...int) *drive.Response {
		return r.ask(a, request{http.MethodGet, target, "", []string{asBrowser}}, openly(success(statuses...)))
	}
	form := r.ask(r.visitor, request{method: http.MethodGet, target: "/login"}, openly(success(http.StatusOK)))
	get(assetPattern.FindString(form.Body), http.StatusOK)
	get("/healthz", http.StatusOK)
	get("/readyz", http.StatusOK)
	get("/ui/dead-link", http.StatusNotFound)
	get("/elsewhere", http.StatusNotFound)
	for _, route := range words("/permissions /labels /openapi." + r.oneOf("json yaml")) {
		v := success(http.StatusOK)
		v.open = strings.HasPrefix(route, "/openapi") && a.loggedIn()
		r.ask(a, r.api(http.MethodGet, route, nil), v)
	}
}

// probeLinks sends HEAD and OPTIONS to a link of each kind. OPTIONS answers the same for any secret.
func (r *run) probeLinks(a *actor) {
	a = r.holder(a)
	probe := func(target, secret string, head *verdict) {
		r.ask(a, request{method: http.MethodOptions, target: target}, &verdict{success: []int{http.StatusOK, http.StatusNoContent}, hidden: secret, open: true})
		if head != nil {
			r.ask(a, request{method: http.MethodHead, target: target}, head)
		}
	}
	if it := r.someFile(a, "file.read"); it.node != nil && it.id != "" {
		probe("/f/"+it.id, it.id, r.served(a, r.follows(a, it.node), it.id, it.node))
	}
	if len(r.attachments) > 0 {
		t := pick(r.random, r.attachments)
		probe(t.url, token(t.url), r.served(a, r.works(t) && admits(r.audience, a), token(t.url), t.file))
	}
	if len(r.addresses) > 0 {
		e := pick(r.random, r.addresses)
		probe(e.url, token(e.url), nil)
	}
	if l, v, headers := r.following("read", http.StatusOK); l != nil {
		probe(l.url+"/", token(l.url), nil)
		if l.level == "read" && !l.on.isFolder() && !v.refused() {
			v.refuseIf(!r.linkShows(l, l.on.here()), http.StatusNotFound)
		}
		r.excuse(r.visitor, l.on.name)
		r.ask(r.visitor, request{http.MethodHead, l.url + "/", "", headers}, v)
	}
}

// editSession is what an office suite does at a new edit address: look, lock, set a property, unlock.
func (r *run) editSession(a *actor) {
	it := r.someFile(a, r.oneOf("file.write file.read"))
	if a.key != nil || r.gate(a) != 0 || !r.sees(a, it) || unspecified(a, it) || it.content == "" || len(r.locksOn(it.place)) > 0 {
		return
	}
	made := drive.Decode[drive.Item](r.ask(a, r.api(http.MethodPost, "/edit-addresses", drive.Object{"path": r.address(it.place)}), success(http.StatusCreated)))
	target := strings.TrimPrefix(made.URL, r.d.URL)
	r.addresses = append(r.addresses, &editAddress{it.node, target, a, r.now})
	r.excuse(r.visitor, it.id)
	r.touch(it.place)
	r.ask(r.visitor, request{method: http.MethodHead, target: target}, openly(success(http.StatusOK)))
	v := success(http.StatusOK).needEither(r.mayStore(a, it, "file.write"), r.may(a, it, "file.write"))
	answer := r.ask(r.visitor, request{"LOCK", target, lockBody("exclusive"), nil}, openly(v))
	if answer == nil {
		return
	}
	stamp := `<propertyupdate xmlns="DAV:"><set><prop><Win32LastModifiedTime xmlns="urn:schemas-microsoft-com:">` +
		r.now.UTC().Format(http.TimeFormat) + `</Win32LastModifiedTime></prop></set></propertyupdate>`
	r.ask(r.visitor, request{"PROPPATCH", target, stamp, []string{drive.If(answer.Token())}}, openly(success(http.StatusOK, http.StatusForbidden)))
	r.ask(r.visitor, request{"UNLOCK", target, "", []string{"Lock-Token: <" + answer.Token() + ">"}}, openly(success(http.StatusNoContent)))
}

// provideLinks sees to it that there are two links of a kind, so that one can be tried in place of the other.
func (r *run) provideLinks(mode, password string) {
	a := r.byPassword(pick(r.random, append(r.staff(), admin)))
	folder := r.someFolder(a, "share.link")
	if len(where(r.shares, func(s *share) bool { return s.level == mode && s.password == password && !s.ended })) > 1 ||
		!r.sees(a, folder) || !r.may(a, folder, "share.link") || mode == "upload" && !r.may(a, r.newFile(a, folder.place+"/x.txt", ""), "file.add") {
		return
	}
	q := r.api(http.MethodPost, "/links", drive.Object{"path": r.address(folder.place), "mode": mode, "password": password})
	made := drive.Decode[drive.Item](r.ask(a, q, success(http.StatusCreated)))
	l := &share{on: folder.node, id: made.ID, maker: a.user, level: mode, password: password, url: strings.TrimPrefix(made.URL, r.d.URL)}
	r.shares, r.tokens = append(r.shares, l), append(r.tokens, token(l.url))
}

// linkForm gives a link's password on its page. The cookie that it earns opens no other link.
func (r *run) linkForm(*actor) {
	r.provideLinks("read", "sesame")
	links := where(r.shares, func(s *share) bool { return s.password != "" && !s.ended && r.holds(s.on) })
	if len(links) == 0 {
		return
	}
	l, locked := pick(r.random, links), success().refuseIf(true, http.StatusUnauthorized)
	form := func(password string) request {
		return request{http.MethodPost, l.url + "/", "password=" + password, []string{formType}}
	}
	r.ask(r.visitor, form("wrong"), openly(locked))
	cookie := cookieOf(r.ask(r.visitor, form(l.password), openly(success(http.StatusSeeOther))), "")
	r.excuse(r.visitor, l.on.name)
	for _, other := range links {
		v := locked
		if other == l {
			v = success(http.StatusOK, http.StatusNotFound)
		}
		r.ask(r.visitor, request{http.MethodHead, other.url + "/", "", []string{cookie}}, openly(v))
	}
	r.advance(time.Minute) // since wrong passwords are slowed
}
