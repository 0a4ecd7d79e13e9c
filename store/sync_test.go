package store

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"roledav/internal/lab"
)

// A killed process keeps the page cache, so only the order of the real system calls
// shows what a loss of power would leave.

const tracedDir, tracedNoSync = "ROLEDAV_TRACED_DIR", "ROLEDAV_TRACED_NOSYNC"

// runTraced is the program under strace. It prints when each operation begins and is answered.
func runTraced(t *testing.T, dir string) {
	s := openSite(t, dir).fill()
	s.stop()
	filled := s.image()
	for _, op := range operations {
		s := openSite(t, filled.unpack(t, dir), func(o *Options) { o.NoSync = os.Getenv(tracedNoSync) != "" })
		fmt.Println("BEGIN", op.name)
		must(t, op.do(s))
		fmt.Println("ANSWER")
		s.stop()
	}
}

// A call is a system call that succeeded, with the paths that its arguments name.
type call struct {
	name, line string
	paths      []string
}

var (
	callPattern   = regexp.MustCompile(`^\d+ +(\w+)\(`)
	pathPattern   = regexp.MustCompile(`\d+<(/[^>]*)>(?:, "([^"]*)")?`)
	offsetPattern = regexp.MustCompile(`, (\d+)(\) += \d+| <unfinished ...>)$`)
)

// trace returns the calls of each operation, from its beginning to its answer.
func trace(t *testing.T, env ...string) (byOperation [][]call) {
	log := filepath.Join(t.TempDir(), "trace")
	cmd := exec.Command(lab.Need(t, "strace", "strace"), "-f", "--seccomp-bpf", "-y", "-z", "-qq", "-o", log, "-e",
		"trace=/^(p?write(64)?|copy_file_range|sendfile|f(data)?sync|renameat2?|mkdirat|unlinkat|utimensat)$",
		os.Args[0], "-test.run=^TestOrderOfSyncs$")
	cmd.Env = append(os.Environ(), append(env, tracedDir+"="+quickDir(t))...)
	if out, err := cmd.CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
	text, err := os.ReadFile(log)
	must(t, err)
	var calls []call
	for line := range strings.SplitSeq(string(text), "\n") {
		switch m := callPattern.FindStringSubmatch(line); {
		case m == nil:
		case strings.Contains(line, `"BEGIN`):
			calls = nil
		case strings.Contains(line, `"ANSWER`):
			byOperation = append(byOperation, calls)
		default:
			c := call{name: m[1], line: line}
			for _, p := range pathPattern.FindAllStringSubmatch(line, -1) {
				if strings.Contains(c.name, "write") {
					p[2] = "" // that is the data
				}
				c.paths = append(c.paths, filepath.Join(p[1], p[2]))
			}
			if len(c.paths) > 0 {
				calls = append(calls, c)
			}
		}
	}
	equal(t, "operations in the trace", len(byOperation), len(operations))
	return byOperation
}

// orderFault replays one operation on a disk that keeps only what has been synced,
// and returns the first call that relies on something else.
func orderFault(calls []call) error {
	staged := func(p string) bool { return strings.Contains(p, "/.roledav/staging") }
	records := func(p string) bool { return strings.HasSuffix(p, "/records.db") }
	served := func(p string) bool { return !staged(p) && !records(p) }
	var unsynced []string
	pending := func(is func(string) bool) bool { return slices.ContainsFunc(unsynced, is) }
	commits, steps := 0, 0
	for _, c := range calls {
		p, step := c.paths[0], false
		switch c.name {
		case "fsync", "fdatasync":
			unsynced = slices.DeleteFunc(unsynced, func(u string) bool { return u == p })
		case "pwrite64":
			if offset, _ := strconv.Atoi(offsetPattern.FindStringSubmatch(c.line)[1]); offset < 2*os.Getpagesize() {
				if commits++; pending(records) || pending(served) {
					return fmt.Errorf("a commit before %v is synced: %s", unsynced, c.line)
				}
			}
			unsynced = append(unsynced, p)
		case "write", "sendfile", "copy_file_range":
			if c.name == "copy_file_range" {
				p = c.paths[1]
			}
			if !staged(p) {
				return fmt.Errorf("content is written in place: %s", c.line)
			}
			unsynced = append(unsynced, p)
		case "utimensat":
			unsynced, step = append(unsynced, p), served(p)
		case "mkdirat":
			if unsynced, step = append(unsynced, filepath.Dir(p)), served(p); !step {
				unsynced = append(unsynced, p)
			}
		case "renameat", "renameat2":
			if pending(func(u string) bool { return staged(u) && strings.HasPrefix(u+"/", p+"/") }) {
				return fmt.Errorf("staged content is put in place before it is synced: %s", c.line)
			}
			for i, u := range unsynced {
				if strings.HasPrefix(u+"/", p+"/") {
					unsynced[i] = c.paths[1] + u[len(p):]
				}
			}
			unsynced, step = append(unsynced, filepath.Dir(p), filepath.Dir(c.paths[1])), true
		case "unlinkat":
			if !staged(p) || steps > 0 && (commits < 2 || pending(records)) {
				return fmt.Errorf("content is removed while an intent may need it: %s", c.line)
			}
		}
		if step {
			if steps++; commits != 1 || pending(records) {
				return fmt.Errorf("a step with no intent on disk: %s", c.line)
			}
		}
	}
	if steps == 0 || pending(served) || pending(records) {
		return fmt.Errorf("answered after %d steps, with %v not synced", steps, unsynced)
	}
	return nil
}

func TestOrderOfSyncs(t *testing.T) {
	lab.OnlyAlone(t, "it traces the syncs of records.db")
	if dir := os.Getenv(tracedDir); dir != "" {
		runTraced(t, dir)
		return
	}
	removed := 0
	for i, calls := range trace(t) {
		if err := orderFault(calls); err != nil {
			t.Errorf("%s: %v", operations[i].name, err)
		}
		for j, c := range calls {
			// bbolt's only fsync follows growing its file; its commits use fdatasync.
			if c.name == "fdatasync" || c.name == "fsync" && !strings.HasSuffix(c.paths[0], "records.db") {
				if removed++; orderFault(slices.Delete(slices.Clone(calls), j, j+1)) == nil {
					t.Errorf("%s: nothing is noticed without %s", operations[i].name, c.line)
				}
			}
		}
	}
	t.Logf("each of %d syncs is missed when it is taken out", removed)
	for i, calls := range trace(t, tracedNoSync+"=1") {
		if orderFault(calls) == nil {
			t.Errorf("%s: nothing is noticed with NoSync", operations[i].name)
		}
	}
}
