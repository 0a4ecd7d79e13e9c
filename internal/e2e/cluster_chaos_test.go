package e2e

import (
	"flag"
	"fmt"
	"io"
	"math/rand/v2"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"roledav/internal/lab"
	"roledav/internal/lab/drive"
)

var fullChaos = flag.Bool("chaos", false, "run TestClusterUnderChaos at full size: 300 kills, 50 freezes and 20 kills of PostgreSQL")

const (
	chaosTakeover  = 1500 * time.Millisecond
	bystanderPause = 300 * time.Millisecond // of those who contest the lock and the quota, to leave the writers most of the machine
)

// A chaos is three servers on GlusterFS, a database with a synchronous replica, and the clients that go on working.
type chaos struct {
	t                *testing.T
	front            *drive.Drive
	members          []*member
	primary, replica *lab.Postgres
	relay            *lab.Relay // between the first server and the primary

	over                               atomic.Bool
	answered, unanswered, whole, names atomic.Int64
	holders, locked, lockedOut         atomic.Int64
	withinQuota, overQuota, lists      atomic.Int64
}

func startChaos(t *testing.T) *chaos {
	gluster := lab.NewGluster(t)
	c := &chaos{t: t, primary: lab.NewPostgres(t, "wal_retrieve_retry_interval=100ms", "wal_keep_size=1GB")}
	c.replica, c.relay = c.primary.NewReplica(t, "replica"), lab.NewRelay(t, c.primary.Address)
	lab.SQL(t, c.primary.URL(), `ALTER SYSTEM SET synchronous_standby_names = 'replica'`)
	lab.SQL(t, c.primary.URL(), `SELECT pg_reload_conf()`)
	lab.Eventually(t, "the replica is synchronous", func() (synchronous bool) {
		lab.SQL(t, c.primary.URL(), `SELECT EXISTS (SELECT FROM pg_stat_replication WHERE sync_state = 'sync')`, &synchronous)
		return synchronous
	})
	for _, first := range []string{c.relay.Address, c.primary.Address, c.primary.Address} {
		database := fmt.Sprintf("postgres://postgres@%s,%s/postgres?target_session_attrs=read-write", first, c.replica.Address)
		c.members = append(c.members, prepareMember(t, database, gluster.Mount(t), fmt.Sprintf("takeover_after = %q", chaosTakeover)).start())
	}
	c.front = scattered(t, c.members)
	return c
}

// try returns nil for a request whose outcome is unknown, once it can no longer take effect.
func (c *chaos) try(t *testing.T, as *drive.Client, method, target, body string, headers ...string) *drive.Response {
	var reader io.Reader
	if body != "" {
		reader = strings.NewReader(body)
	}
	if answer, err := as.Try(method, target, reader, headers...); err == nil && answer.Status != 503 {
		return answer
	} else if err == nil && answer.Header.Get("Retry-After") == "" {
		t.Errorf("no Retry-After: %s", answer)
	}
	// A dead server's last commit may still be waiting in the database. This one queues behind it.
	lab.Eventually(t, "a write is answered again", func() bool {
		answer, err := c.front.As("ada").In(t).Try("PUT", "/dav/after-"+as.Name, strings.NewReader("x"))
		return err == nil && answer.Is(201, 204, 503) && answer.Status != 503
	})
	return nil
}

func (c *chaos) write(t *testing.T, w *killedWriter) {
	w.Client = w.In(t)
	for n := 1; !c.over.Load() && !t.Failed(); n++ {
		method, target, body, headers := w.plan()
		if method == "" {
			time.Sleep(10 * time.Millisecond)
		} else if answer := c.try(t, w.Client, method, target, body, headers...); answer == nil {
			w.settle(t, int(c.unanswered.Add(1)))
		} else if method != "DELETE" || answer.Status != 409 { // as a delete is right after a failed save
			answer.Want(200, 201, 204)
			w.files, w.tree = w.next, w.nextTree
			if c.answered.Add(1); n%100 == 0 {
				w.next, w.nextTree = w.files, w.tree
				w.settle(t, -1)
			}
		}
	}
	w.next, w.nextTree = w.files, w.tree
	w.settle(t, -1)
	c.whole.Add(int64(w.whole))
}

var lockToken = regexp.MustCompile(`(urn:uuid|opaquelocktoken):[-0-9a-f]+`)

// contend takes one exclusive lock again and again, and checks that nobody else has it meanwhile.
func (c *chaos) contend(t *testing.T, as *drive.Client) {
	const file, body = "/B/contested", `<lockinfo xmlns="DAV:"><lockscope><exclusive/></lockscope><locktype><write/></locktype></lockinfo>`
	unlock := func(token string) {
		for c.try(t, as, "UNLOCK", drive.Href(file), "", "Lock-Token: <"+token+">") == nil {
		}
	}
	for n := 0; !c.over.Load() && !t.Failed(); n++ {
		answer := c.try(t, as, "LOCK", drive.Href(file), body, "Timeout: Second-3600")
		switch {
		case answer == nil: // if it was granted, the token is this user's to give back
			if token := lockToken.FindString(as.Propfind(file, "0", "D:lockdiscovery").Body); token != "" {
				unlock(token)
			}
		case answer.Want(200, 423).Status == 423:
			c.lockedOut.Add(1)
			time.Sleep(rand.N(bystanderPause))
		default:
			if c.locked.Add(1); c.holders.Add(1) != 1 {
				t.Error("an exclusive lock has two holders")
			}
			content := fmt.Sprint(as.Name, n)
			if put := c.try(t, as, "PUT", drive.Href(file), content, drive.If(answer.Token())); put != nil {
				put.Want(204)
				as.Get(file).WantBody(content)
			}
			c.holders.Add(-1)
			unlock(answer.Token())
			time.Sleep(rand.N(bystanderPause))
		}
	}
}

// fill keeps one person at the edge of their quota. No name comes twice, since a save that
// fails gets its deleted document back even past the quota.
func (c *chaos) fill(t *testing.T, as *drive.Client) {
	var files []string
	for !c.over.Load() && !t.Failed() {
		fresh := drive.Href(fmt.Sprint("/C/report", c.names.Add(1), ".txt"))
		if len(files) > 0 && rand.IntN(3) == 0 {
			if answer := c.try(t, as, "DELETE", drive.Href(files[rand.IntN(len(files))]), ""); answer != nil {
				answer.Want(204, 404, 409)
			}
		} else if answer := c.try(t, as, "PUT", fresh, strings.Repeat("x", 1000)); answer != nil && answer.Want(201, 507).Status == 507 {
			c.overQuota.Add(1)
		} else if answer != nil {
			c.withinQuota.Add(1)
		}
		used := 0
		files = nil
		for _, e := range as.Propfind("/C", "1", "D:getcontentlength").Resources() {
			if size, _ := strconv.Atoi(e.Property("D:getcontentlength").Text); size > 0 {
				used, files = used+size, append(files, e.Path)
			}
		}
		if c.lists.Add(1); used > memberQuota {
			t.Errorf("%d bytes are used of a quota of %d", used, memberQuota)
		}
		time.Sleep(rand.N(bystanderPause))
	}
}

// awaitWrites lets the clients get going, so that the next blow finds them in the middle of something.
func (c *chaos) awaitWrites() {
	enough := c.answered.Load() + 1 + rand.Int64N(3)
	lab.Eventually(c.t, "writes are answered", func() bool { return c.answered.Load() >= enough || c.t.Failed() })
	time.Sleep(rand.N(20 * time.Millisecond))
}

// awaitTakeover waits until the run that a server has now is gone from the database.
func (c *chaos) awaitTakeover(m *member) {
	lab.Eventually(c.t, "it is taken over", func() (gone bool) {
		lab.SQL(c.t, c.primary.URL(), `SELECT NOT EXISTS (SELECT FROM roledav_nodes WHERE convert_from(about, 'UTF8') LIKE '%"`+m.Config.Listen+`"%')`, &gone)
		return gone
	})
}

// killTwo kills one server, and then another, which may be its heir and still at that work.
func (c *chaos) killTwo() {
	order := rand.Perm(len(c.members))
	first, second := c.members[order[0]], c.members[order[1]]
	if first.kill(); rand.IntN(4) == 0 { // or else it takes over from itself
		time.Sleep(chaosTakeover + rand.N(400*time.Millisecond))
	}
	first.spawn()
	time.Sleep(rand.N(100 * time.Millisecond))
	second.kill()
	second.spawn()
	first.awaitReady()
	second.awaitReady()
}

func (c *chaos) freeze() {
	m := c.members[rand.IntN(len(c.members))]
	m.process.Signal(syscall.SIGSTOP)
	if rand.IntN(3) == 0 { // to wake in the middle of the takeover
		time.Sleep(chaosTakeover + rand.N(400*time.Millisecond))
	} else {
		c.awaitTakeover(m)
	}
	m.process.Signal(syscall.SIGCONT)
	m.awaitReady()
}

func (c *chaos) cutOff() {
	c.relay.Cut()
	c.awaitTakeover(c.members[0])
	c.awaitWrites()
	c.relay.Mend()
	c.members[0].awaitReady()
}

func (c *chaos) killDatabase() {
	c.primary.Kill()
	c.primary.Start(c.t)
}

func (c *chaos) promote() {
	c.primary.Kill()
	lab.SQL(c.t, c.replica.URL(), `SELECT pg_promote()`)
	c.primary = c.replica
}

func TestClusterUnderChaos(t *testing.T) {
	c := startChaos(t)
	kills, freezes, databaseKills := 6, 2, 1
	if *fullChaos {
		kills, freezes, databaseKills = 300, 50, 20
	}
	blows := slices.Concat(slices.Repeat([]func(){c.killTwo}, kills/2), slices.Repeat([]func(){c.freeze}, freezes), slices.Repeat([]func(){c.killDatabase}, databaseKills))
	rand.Shuffle(len(blows), func(i, j int) { blows[i], blows[j] = blows[j], blows[i] })
	late := len(blows) * 9 / 10
	blows = slices.Insert(blows, late, c.cutOff, c.promote)

	clients := map[string]func(*testing.T){}
	for _, name := range []string{"bea", "bob", "sam", "sue", "sid", "sol"} {
		w := &killedWriter{Client: c.front.As(name), tree: "/B/" + name + "/tree", files: keptFiles{}}
		for _, folder := range append(w.tops(), w.tree) {
			for c.try(t, w.Client, "MKCOL", drive.Href(folder), "") == nil {
			}
		}
		clients["writer "+name] = func(t *testing.T) { c.write(t, w) }
	}
	for c.try(t, c.front.As("ada"), "PUT", "/dav/B/contested", "x") == nil {
	}
	for c.try(t, c.front.As("ada"), "PATCH", "/api/v1/files?path=/B/contested", `{"flags":["full"]}`, "Content-Type: application/json") == nil {
	}
	for i := range 2 {
		locker := c.front.NewPerson("locker", "b")
		clients[fmt.Sprint("locker ", i)] = func(t *testing.T) { c.contend(t, locker.In(t)) }
		clients[fmt.Sprint("quota ", i)] = func(t *testing.T) { c.fill(t, c.front.As("cam").In(t)) }
	}
	var wg sync.WaitGroup
	for name, client := range clients {
		wg.Go(func() { t.Run(name, client) })
	}
	func() {
		defer wg.Wait()
		defer c.over.Store(true)
		for i := 0; i < len(blows) && !t.Failed(); i++ {
			c.awaitWrites()
			if blows[i](); i%10 == 9 {
				t.Logf("%s: %d of %d blows, %d answered writes", time.Now().Format(time.TimeOnly), i+1, len(blows), c.answered.Load())
			}
		}
		c.awaitWrites()
		lab.Eventually(t, "the lock and the quota have been contested", func() bool { return t.Failed() || c.lockedOut.Load() > 0 && c.overQuota.Load() > 0 })
	}()
	var logs string
	for _, m := range c.members {
		m.awaitReady()
		logs += m.log()
		m.Stop()
	}
	if c.members[0].Run("fsck").Want(0); strings.Contains(logs, "lost commits") {
		t.Error("the database has lost commits")
	}
	if t.Failed() {
		return
	}
	t.Logf("%d kills, %d freezes, %d kills of PostgreSQL, one server cut off, one promotion; %d takeovers", kills, freezes, databaseKills, strings.Count(logs, "taking over"))
	t.Logf("%d answered writes kept; of %d unanswered ones, %d were whole and the rest absent", c.answered.Load(), c.unanswered.Load(), c.whole.Load())
	t.Logf("the lock was granted %d times and refused %d times; the quota took %d uploads and refused %d, and held in %d listings",
		c.locked.Load(), c.lockedOut.Load(), c.withinQuota.Load(), c.overQuota.Load(), c.lists.Load())
}
