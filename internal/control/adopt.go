package control

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/dustin/go-humanize"
	"github.com/dustin/go-humanize/english"

	"roledav/authz"
	"roledav/internal/files"
	"roledav/internal/owners"
)

func (j *job) adopt() error {
	last, report := time.Now(), &adoptReport{job: j, people: map[string]*portion{}, unknown: map[uint32]int{}}
	plan := files.MoveIn{GroupBits: j.FromDisk, DryRun: j.DryRun, Each: report.add, Progress: func(a files.Adopted) {
		if time.Since(last) >= time.Second {
			last = time.Now()
			j.Progress(fmt.Sprintf("%s seen, %d %s", english.Plural(a.Seen, "file", ""), a.Adopted, report.adopted()))
		}
	}}
	if j.HasFlags {
		flags, err := authz.ParseFlags(j.Flags)
		if err != nil {
			return &Failure{WrongUse, err.Error()}
		}
		plan.Flags = &flags
	}
	if err := j.chooseOwners(&plan); err != nil {
		return j.about(err)
	}
	done, err := j.server.Files().MoveIn(j.ctx, j.Path, plan)
	if err == nil || done.Seen > 0 {
		report.print(done)
	}
	return j.about(err)
}

// known lets a disabled account keep its files, which can then be transferred.
func known(user authz.User, err error) (authz.User, error) {
	if user.ID != "" && errors.Is(err, fs.ErrNotExist) {
		return user, nil
	}
	return user, err
}

// chooseOwners asks the table first, then the directory for the uid, and last takes --owner.
func (j *job) chooseOwners(plan *files.MoveIn) (err error) {
	var fallback authz.User
	people, table := j.server.Identity(), new(owners.Table)
	switch plan.Detail = "rejoined"; {
	case j.User != "":
		if fallback, err = people.ByName(j.ctx, j.User); errors.Is(err, fs.ErrNotExist) {
			return &Failure{WrongUse, fmt.Sprintf("there is no user %q", j.User)}
		} else if err != nil {
			return err
		}
		plan.Detail = "for " + fallback.Name
	case !j.eachItsOwner():
		return nil
	}
	if j.eachItsOwner() {
		plan.Detail = "for their owners"
	}
	if j.OwnersFile != "" {
		if table, err = j.readOwners(); err != nil {
			return err
		}
	}
	byUID := map[uint32]authz.User{}
	plan.OwnerOf = func(path string, uid uint32) (user authz.User, err error) {
		user, found := table.Owner(path, uid)
		if !found && j.FromDisk {
			if user, found = byUID[uid]; !found {
				if user, err = known(people.ByUIDNumber(j.ctx, uid)); err != nil && !errors.Is(err, fs.ErrNotExist) {
					return user, fmt.Errorf("looking for uidNumber %d: %w", uid, err)
				}
				byUID[uid] = user
			}
		}
		if user.ID == "" {
			return fallback, nil
		}
		return user, nil
	}
	return nil
}

func (r *Request) eachItsOwner() bool { return r.FromDisk || r.OwnersFile != "" }

func (j *job) readOwners() (*owners.Table, error) {
	if _, err := j.server.Files().Describe(j.ctx, j.Path); err != nil {
		return nil, err
	}
	table, err := owners.Read(j.Owners, owners.Site{
		User:   func(login string) (authz.User, error) { return known(j.server.Identity().ByName(j.ctx, login)) },
		Folder: j.findFolder,
	})
	if errors.As(err, new(owners.Mistake)) {
		return nil, &Failure{WrongUse, fmt.Sprintf("%s cannot be used, and nothing was changed:\n%v", j.OwnersFile, err)}
	} else if err != nil {
		return nil, err
	}
	for _, note := range table.Notes {
		j.Progress(j.OwnersFile + ": " + note)
	}
	return table, nil
}

// findFolder takes a folder as counted from PATH or from the top of the tree, or as it lies on disk.
func (j *job) findFolder(text string) (string, error) {
	cfg, name := j.server.Config(), path.Clean(strings.ReplaceAll(text, `\`, "/"))
	readings := []string{name}
	if name == "." {
		readings = append(readings, j.Path)
	} else if !path.IsAbs(name) {
		readings = append(readings, j.Path+"/"+name)
	}
	tops := map[string]string{"": cfg.Storage.Path}
	for top, storage := range cfg.Storages {
		tops[top] = storage.Path
	}
	for top, dir := range tops {
		if rest, inside := strings.CutPrefix(name+"/", filepath.Clean(dir)+"/"); inside {
			readings = append(readings, top+"/"+rest)
		}
	}
	var found []string
	for _, reading := range readings {
		paths, err := j.server.Files().FindFolders(j.ctx, reading)
		if err != nil {
			return "", err
		}
		found = append(found, paths...)
	}
	slices.Sort(found)
	switch found = slices.Compact(found); len(found) {
	case 0:
		return "", fs.ErrNotExist
	case 1:
		return found[0], nil
	}
	return "", owners.Ambiguous(text, printable(found[0]), printable(found[1]))
}

// An adoptReport grows with the number of people, and not with that of the files.
type adoptReport struct {
	*job
	people   map[string]*portion // by id
	unknown  map[uint32]int      // files, by uid
	enclosed int
	named    string // the last enclosure that was printed; a folder's files come one after another
	rejoined int
}

// A portion is what one person gets.
type portion struct {
	name                       string
	files, private, view, full int
	bytes                      uint64
}

func (r *adoptReport) adopted() string {
	if r.DryRun {
		return "would be adopted"
	}
	return "adopted"
}

func (r *adoptReport) add(o files.Outcome) {
	switch {
	case o.Unreadable:
		r.say("cannot be read by the server, so its files stay unregistered: %s", printable("/"+o.Path))
		return
	case o.Owner == "":
		if r.unknown[o.UID]++; r.DryRun && r.eachItsOwner() {
			r.say("no known owner (uid %d): %s", o.UID, printable("/"+o.Path))
		} else if r.DryRun {
			r.say("no known owner: %s", printable("/"+o.Path))
		}
		return
	case o.Rejoined:
		r.rejoined++
	case o.Enclosure != "" && o.Flags != 0:
		if r.enclosed++; o.Enclosure != r.named {
			r.named = o.Enclosure
			r.say("closed to its group on disk, but files in it are opened: %s", printable(o.Enclosure))
		}
	}
	p := r.people[o.Owner]
	if p == nil {
		p = &portion{name: r.server.Files().Names(r.ctx).Person(o.Owner).Name}
		r.people[o.Owner] = p
	}
	p.files, p.bytes = p.files+1, p.bytes+uint64(o.Size)
	switch {
	case o.Flags&authz.Full != 0:
		p.full++
	case o.Flags != 0:
		p.view++
	default:
		p.private++
	}
}

func (r *adoptReport) print(done files.Adopted) {
	if len(r.people) > 0 && (r.DryRun || r.eachItsOwner()) {
		table := tabwriter.NewWriter(r.Out, 0, 0, 2, ' ', 0)
		fmt.Fprintln(table, "OWNER\tFILES\tSIZE\tPRIVATE\tVIEW\tFULL")
		for _, p := range slices.SortedFunc(maps.Values(r.people), func(a, b *portion) int { return cmp.Compare(a.name, b.name) }) {
			fmt.Fprintf(table, "%s\t%d\t%s\t%d\t%d\t%d\n", printable(p.name), p.files, humanize.Bytes(p.bytes), p.private, p.view, p.full)
		}
		table.Flush()
	}
	if r.eachItsOwner() {
		for _, uid := range slices.Sorted(maps.Keys(r.unknown)) {
			r.say("Nobody is known to have uid %d, which has %s.", uid, english.Plural(r.unknown[uid], "file", ""))
		}
	}
	if r.enclosed > 0 {
		r.say("Open to colleagues, although on disk their group cannot enter a folder above them: %s.", english.Plural(r.enclosed, "file", ""))
	}
	if r.rejoined > 0 && (r.User != "" || r.eachItsOwner()) {
		r.say("Known from before, and so with their old owners and flags: %s.", english.Plural(r.rejoined, "file", ""))
	}
	r.say("%s seen, %d %s, %d still unregistered.", english.Plural(done.Seen, "file", ""), done.Adopted, r.adopted(), done.Unregistered)
	if done.Unregistered > 0 && r.User == "" {
		r.say("Only admins see an unregistered file. Give those an owner with --owner USER.")
	}
	if r.DryRun {
		r.say("This was a dry run: nothing was changed.")
	}
}
