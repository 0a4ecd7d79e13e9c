package model

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"runtime/debug"
	"slices"
	"strings"
	"testing"
	"time"

	"roledav/internal/lab"
	"roledav/internal/lab/drive"
)

// fullSteps are enough, from the first seed, to use each route and to have each operation both allowed and refused.
// A change to the model changes its choices, so further seeds may fill a gap, up to lastSeed.
const fullSteps, lastSeed = 300, 3

var (
	seedFlag  = flag.Uint64("model.seed", 1, "the first seed")
	stepsFlag = flag.Int("model.steps", defaultSteps, "steps for each seed and set-up")
	timeFlag  = flag.Duration("model.time", 0, "go on with further seeds for this long")
	lastFlag  = flag.Int("model.last", 25, "how many of the last requests a failure shows")
)

func TestMain(m *testing.M) {
	debug.SetGCPercent(800) // the heap is small, and nearly all of it is garbage
	drive.Main(m)
}

// An operation makes one random attempt. It sends nothing if the world offers it no chance.
type operation struct {
	name   string
	weight int
	try    func(*run, *actor)
}

const maxWeight = 10

var operations = []operation{
	{"get", 4, (*run).get}, {"list", 3, (*run).list}, {"glance", 4, (*run).glance}, {"activity", 2, (*run).activity},
	{"put", 9, (*run).put}, {"mkcol", 2, (*run).mkcol}, {"delete", 5, (*run).delete},
	{"copy", 6, (*run).copy}, {"move", 9, (*run).move},
	{"lock", 3, (*run).lock}, {"contend", 3, (*run).contend}, {"unlock", 2, (*run).unlock},
	{"proppatch", 6, (*run).proppatch}, {"patch", 8, (*run).patch}, {"save", 6, (*run).save},
	{"search", 2, (*run).search}, {"explain", 4, (*run).explain}, {"archive", 2, (*run).archive}, {"unzip", 4, (*run).unzip},
	{"versions", 2, (*run).listVersions}, {"version", 5, (*run).useVersion}, {"trash", 5, (*run).useTrash},
	{"link", 3, (*run).followLink}, {"attach", 3, (*run).attach}, {"attachment", 4, (*run).useAttachment},
	{"edit address", 2, (*run).makeAddress}, {"edit", 3, (*run).useAddress},
	{"grant", 10, (*run).grant}, {"home link", 3, (*run).setHomeLink}, {"key", 3, (*run).makeKey}, {"revoke", 1, (*run).revokeKey},
	{"administer", 2, (*run).administer}, {"event", 3, (*run).event},
	{"narrow search", 3, (*run).narrowSearch}, {"recent", 2, (*run).recent}, {"thumbnail", 3, (*run).thumbnail},
	{"start upload", 4, (*run).startUpload}, {"upload", 7, (*run).useUpload}, {"quota", 4, (*run).fillQuota}, {"race", 3, (*run).race},
	{"rename", 1, (*run).renameAccount}, {"disable", 1, (*run).disableAccount}, {"revoke all", 1, (*run).revokeAll},
	{"transfer", 2, (*run).transferFiles}, {"rewind", 2, (*run).rewind}, {"report", 1, (*run).askReport}, {"keys", 1, (*run).listKeys},
	{"log in", 2, (*run).logIn}, {"browse", 1, (*run).browse}, {"probe", 2, (*run).probeLinks}, {"edit session", 1, (*run).editSession},
}

// outsiderOperations, like sharingOperations, need [sharing].
var outsiderOperations = []operation{
	{"people", 4, (*run).findPeople}, {"drop in parts", 7, (*run).dropInParts}, {"link form", 3, (*run).linkForm},
}

// A tally counts, for each operation, the requests that were allowed and refused.
type tally struct {
	outcomes               map[string][2]int
	steps, requests, twins int
	races                  int // whose outcome depended on the order
	routes                 *routeTable
}

func TestModel(t *testing.T) {
	total, start, runs := &tally{outcomes: map[string][2]int{}, routes: findRoutes(t)}, time.Now(), 0
	whole := func() bool { return !t.Failed() && runs >= len(setups) && *stepsFlag >= fullSteps && *seedFlag == 1 }
	for seed := *seedFlag; seed == *seedFlag || time.Since(start) < *timeFlag || seed <= lastSeed && whole() && len(total.gaps()) > 0; seed++ {
		for i, s := range setups {
			t.Run(s.name, func(t *testing.T) {
				random := rand.New(rand.NewPCG(seed, uint64(i)))
				r := &run{t: t, random: random, tally: total, world: world{setup: s.make(random)}}
				defer func() {
					if t.Failed() {
						t.Logf("repeat with -run Model/%s -model.seed %d -model.steps %d\n%s", s.name, seed, max(r.step, 1), r.story())
					}
				}()
				r.begin()
				for r.step = 1; r.step <= *stepsFlag; r.step++ {
					r.next()
				}
				r.end()
				runs++
			})
		}
	}
	t.Logf("%d runs, %d steps, %d requests, %d answers compared with an absent file's, %d races, %d routes",
		runs, total.steps, total.requests, total.twins, total.races, len(total.routes.all()))
	t.Logf("allowed and refused: %v", total.outcomes)
	if gaps := total.gaps(); len(gaps) > 0 && whole() {
		t.Errorf("the model has not tried:\n%s", strings.Join(gaps, "\n"))
	}
}

// gaps returns the server's routes that the model has not used, and the operations of which a side went untested.
func (t *tally) gaps() []string {
	gaps := t.routes.unknown()
	for _, op := range slices.Concat(operations, sharingOperations, outsiderOperations) {
		if n := t.outcomes[op.name]; op.name != "event" && (n[0] == 0 || n[1] == 0) {
			gaps = append(gaps, fmt.Sprintf("%q, which was allowed %d times and refused %d times", op.name, n[0], n[1]))
		}
	}
	return gaps
}

// A run is one server, driven from one seed.
type run struct {
	world
	*tally
	t      *testing.T
	d      *drive.Drive
	random *rand.Rand

	provider *lab.Provider // nil without single sign-on

	actors  []*actor // people by password, then sessions and keys
	visitor *actor
	root    *actor // the admin, by password
	markers int

	step    int
	doing   string
	trace   []string
	changed bool     // this step was no refusal
	touched []string // the places that this step may have changed
	watch
}

func (r *run) begin() {
	var groups []string
	for _, role := range r.roles {
		groups = append(groups, lab.GroupLDIF(role.group(), append([]string{"placeholder"}, role.members...)...))
	}
	groups = append(groups, lab.GroupLDIF("housed", append([]string{"placeholder"}, r.homes...)...))
	toml := r.toml()
	if r.singleSignOn {
		r.provider = lab.NewProvider(r.t)
		toml += r.provider.TOML()
	}
	r.d = drive.Prepare(r.t, toml, drive.Options{Slapd: lab.NewSlapd(r.t, groups...)})
	r.d.Start()
	r.now = r.d.Now().Truncate(time.Second)
	r.top, r.homeLinks, r.doing, r.markers = newFolder(), map[string]string{}, "begin", 100
	r.stableIDs = map[string]string{}
	r.visitor = &actor{client: r.d.Visitor()}
	for _, root := range r.roots() {
		r.insert(root, newFolder())
	}
	for _, user := range people {
		r.actors = append(r.actors, &actor{user: user, client: r.d.As(user)})
		if slices.Contains(r.homes, user) {
			r.d.As(user).Propfind("/", "0").Want(207) // the first login makes the home
			r.insert("~"+user, newFolder())
		}
	}
	r.root = r.actors[0]
	for _, user := range []string{"bea", "cyd", "dual"} {
		r.startSession(user)
	}
	for _, place := range r.folders {
		r.root.client.Mkcol("/" + place).Want(201)
		r.insert(place, newFolder())
	}
	for _, home := range r.homes {
		for _, user := range where(some(r.random, r.homes), func(user string) bool { return user != home }) {
			level := r.oneOf("read write")
			r.root.client.Grant("/~"+home, user, level).OK()
			r.at("~" + home).grants[user] = level
		}
	}
	for range 12 {
		r.seedFile()
	}
	r.compare([]*actor{r.root}, true)
}

// seedFile has the admin make a file for somebody, so that the first steps have something to work on.
func (r *run) seedFile() {
	folder := pick(r.random, where(r.everything(), item.isFolder))
	place := folder.place + "/" + r.fileName()
	it := r.newFile(r.root, place, r.contentFor(place))
	it.owner, it.flags = pick(r.random, r.staff()), some(r.random, flagNames)
	change := drive.Object{"owner": it.owner, "flags": append([]string{}, it.flags...)}
	if r.stages {
		it.stage = pick(r.random, stages)
		change["labels"] = drive.Object{"stage": it.stage}
	}
	r.root.client.Put("/"+place, it.content).Want(201)
	r.root.client.Patch("/"+place, change).OK()
	r.insert(place, it.node)
}

func (r *run) next() {
	if r.d.Now().Sub(r.now) > drift/2 {
		r.t.Skip("the machine is too slow for the model to know the server's time")
	}
	r.expire()
	r.changed = false
	for sent := len(r.trace); sent == len(r.trace); {
		op := r.someOperation()
		r.doing, r.touched, r.excused = op.name, nil, map[*actor][]string{}
		op.try(r, r.someActor())
	}
	r.steps++
	r.learn()
	r.checkLeaks()
	r.reviewShares()
	r.doing = "compare"
	if r.changed {
		r.compareAttachments()
		r.compare(r.everybody(), false)
	} else {
		r.compare([]*actor{r.root}, false) // the admin would see what a refusal has changed
	}
	if r.step%75 == 0 {
		r.compareReports(false)
		r.tryGuards()
	}
	if r.step%8 == 0 {
		r.compare([]*actor{r.someActor()}, true)
	}
}

func (r *run) someOperation() operation {
	all := operations
	if r.sharing != "" {
		all = slices.Concat(operations, sharingOperations, outsiderOperations)
	}
	for {
		if op := pick(r.random, all); r.random.IntN(maxWeight) < op.weight {
			return op
		}
	}
}

func (r *run) end() {
	r.step, r.touched = *stepsFlag, nil
	r.compare(r.everybody(), true)
	r.compareReports(true)
	for _, it := range r.everything() {
		if !it.isFolder() && it.owner == "" {
			r.root.client.Patch("/"+it.place, drive.Object{"owner": admin}).OK() // for the store's final check
		}
	}
	if r.sharing != "" {
		r.tryExpiry()
	}
}

func (r *run) note(format string, args ...any) {
	r.trace = append(r.trace, fmt.Sprintf("%4d %-10s ", r.step, r.doing)+fmt.Sprintf(format, args...))
}

// story tells the last steps, and the world as the model has it.
func (r *run) story() string {
	lines := slices.Clone(r.trace[max(0, len(r.trace)-*lastFlag):])
	lines = append(lines, "the model has:")
	for _, role := range r.roles {
		lines = append(lines, fmt.Sprintf("  role %+v", role))
	}
	if r.top == nil {
		return strings.Join(lines, "\n")
	}
	for _, it := range r.everything() {
		lines = append(lines, "  "+it.String())
	}
	for _, d := range r.trash {
		lines = append(lines, "  in the trash: "+d.String())
	}
	for _, s := range where(r.shares, func(s *share) bool { return !s.ended }) {
		lines = append(lines, fmt.Sprintf("  %s shares %s with %s%s%s: %s", s.maker, r.whereIs(s.on).place, s.user, s.role, s.url, s.level))
	}
	for _, l := range r.locks {
		lines = append(lines, fmt.Sprintf("  %s has locked %s", l.user, l.on.place()))
	}
	return strings.Join(lines, "\n")
}

func (it item) String() string {
	if it.isFolder() {
		return fmt.Sprint(it.place, "/ ", it.grants)
	}
	return fmt.Sprintf("%s owner=%s flags=%v link=%s stage=%s versions=%d", it.place, it.owner, it.flags, it.link, it.stage, len(it.versions))
}
