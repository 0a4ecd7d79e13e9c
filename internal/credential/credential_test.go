package credential

import (
	"context"
	"errors"
	"io/fs"
	"path/filepath"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"roledav/authz"
	"roledav/internal/files"
	"roledav/store"
)

// A bench is a service with a real store, in which bea is the only account.
type bench struct {
	*Service
	t        *testing.T
	ctx      context.Context
	ahead    atomic.Int64
	commits  atomic.Int64
	disabled atomic.Bool
}

var bea = authz.User{ID: "1", Name: "bea", Groups: []string{"b"}}

func (b *bench) ByID(_ context.Context, id string) (authz.User, error) {
	if id != bea.ID || b.disabled.Load() {
		return authz.User{}, fs.ErrNotExist
	}
	return bea, nil
}

func (b *bench) ByName(context.Context, string) (authz.User, error) {
	return authz.User{}, fs.ErrNotExist
}

func newBench(t *testing.T) *bench {
	t.Helper()
	b, dir := &bench{t: t, ctx: files.WithUser(t.Context(), bea)}, t.TempDir()
	st, err := store.Open(store.Options{
		StateDir: filepath.Join(dir, "state"), Main: store.Storage{Path: filepath.Join(dir, "files")}, NoSync: true,
		Now:      func() time.Time { return time.Now().Add(time.Duration(b.ahead.Load())) },
		OnCommit: func(int, time.Duration, error) { b.commits.Add(1) },
	})
	b.must(err)
	t.Cleanup(func() { b.must(st.Close()) })
	rules, err := authz.Compile(authz.Config{Roles: map[string]authz.Role{"b": {Groups: []string{"b"}, Roots: []string{"B"}}}})
	b.must(err)
	files, err := files.New(files.Options{Store: st, Rules: rules, People: b})
	b.must(err)
	b.Service = New(Options{Store: st, Files: files, People: b})
	return b
}

func (b *bench) must(err error) {
	b.t.Helper()
	if err != nil {
		b.t.Fatal(err)
	}
}

func (b *bench) session() string {
	b.t.Helper()
	token, _, err := b.StartSession(b.ctx, bea)
	b.must(err)
	return token
}

func (b *bench) key() string {
	b.t.Helper()
	_, secret, err := b.MakeKey(b.ctx, "device", nil, time.Time{})
	b.must(err)
	return secret
}

func (b *bench) wantSession(token string, want error) {
	b.t.Helper()
	if _, err := b.BySession(b.ctx, token); !errors.Is(err, want) {
		b.t.Fatalf("the session gives %v, want %v", err, want)
	}
}

func (b *bench) wantKey(secret string, want error) {
	b.t.Helper()
	if _, err := b.ByKey(b.ctx, "", secret); !errors.Is(err, want) {
		b.t.Fatalf("the key gives %v, want %v", err, want)
	}
}

func (b *bench) wantStored(k *kind, rows, holders int) {
	b.t.Helper()
	b.must(b.opts.Store.View(func(tx *store.Tx) error {
		if r, h := len(k.rows.Keys(tx, "")), len(k.holders.Keys(tx, "")); r != rows || h != holders {
			b.t.Errorf("%d rows of %d users are stored, want %d of %d", r, h, rows, holders)
		}
		return nil
	}))
}

func TestKeyLimitHoldsUnderConcurrentRequests(t *testing.T) {
	b := newBench(t)
	var made atomic.Int64
	var wg sync.WaitGroup
	for range keys.most + 20 {
		wg.Go(func() {
			if _, _, err := b.MakeKey(b.ctx, "device", nil, time.Time{}); err == nil {
				made.Add(1)
			} else if !errors.Is(err, ErrRefused) {
				t.Error(err)
			}
		})
	}
	wg.Wait()
	list, err := b.Keys(b.ctx)
	b.must(err)
	if int(made.Load()) != keys.most || len(list) != keys.most {
		t.Fatalf("%d keys were made and %d are listed, want %d", made.Load(), len(list), keys.most)
	}
	b.must(b.RevokeKey(b.ctx, list[0].ID))
	b.key()
	b.wantStored(keys, keys.most, 1)
}

func TestOldestSessionGivesWayAtTheLimit(t *testing.T) {
	b := newBench(t)
	first, second := b.session(), b.session()
	for range sessions.most - 1 {
		b.session()
	}
	b.wantSession(first, ErrUnknown)
	b.wantSession(second, nil)
	b.wantStored(sessions, sessions.most, 1)
}

func TestUsesShareOneCommit(t *testing.T) {
	b := newBench(t)
	one, other, token := b.key(), b.key(), b.session()
	before := b.commits.Load()
	for range 10 {
		b.wantKey(one, nil)
		b.wantKey(other, nil)
		b.wantSession(token, nil)
	}
	b.must(b.Sweep())
	b.must(b.Sweep())
	if n := b.commits.Load() - before; n != 1 {
		t.Errorf("30 uses and two sweeps took %d commits, want 1", n)
	}
}

func TestSweepForgetsOnlyExpiredSessions(t *testing.T) {
	b := newBench(t)
	b.session()
	b.session()
	b.ahead.Add(int64(7 * time.Hour))
	late := b.session()
	b.ahead.Add(int64(7 * time.Hour))
	b.must(b.Sweep())
	b.wantStored(sessions, 1, 1)
	b.wantSession(late, nil)
	b.must(b.EndSession(b.ctx, late))
	b.must(b.EndSession(b.ctx, late))
	b.wantStored(sessions, 0, 0)
}

func TestEndSessionsOfSparesKeys(t *testing.T) {
	b := newBench(t)
	token, secret := b.session(), b.key()
	edit, err := b.issue(edits, row{User: bea.ID, Created: b.now(), Document: store.ID{1}})
	b.must(err)
	_, err = b.ByEditToken(b.ctx, edit)
	b.must(err)
	b.must(b.EndSessionsOf(bea.ID))
	b.wantSession(token, ErrUnknown)
	b.wantKey(secret, nil)
	if _, err := b.ByEditToken(b.ctx, edit); !errors.Is(err, ErrUnknown) {
		t.Errorf("the edit address gives %v", err)
	}
}

func TestDisabledAccountEndsSessionsAndSuspendsKeys(t *testing.T) {
	b := newBench(t)
	token, secret := b.session(), b.key()
	b.disabled.Store(true)
	b.wantSession(token, ErrUnknown)
	b.wantKey(secret, ErrUnknown)
	b.disabled.Store(false)
	b.wantSession(token, ErrUnknown)
	b.wantKey(secret, nil)
}

func TestKeyStartsNoSession(t *testing.T) {
	b := newBench(t)
	user, err := b.ByKey(b.ctx, "bea", b.key())
	b.must(err)
	if _, _, err := b.StartSession(b.ctx, user); !errors.Is(err, ErrRefused) {
		t.Errorf("got %v, want a refusal", err)
	}
}

func TestIsKeyLeavesPasswordsAlone(t *testing.T) {
	for secret, want := range map[string]bool{newBench(t).key(): true, "": false, "rdk_": false, "rdk_a long password of the user's own": false} {
		if IsKey(secret) != want {
			t.Errorf("IsKey(%q) is %t", secret, !want)
		}
	}
}
