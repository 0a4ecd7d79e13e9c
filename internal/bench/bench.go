package main

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"roledav/internal/lab"
)

// A bench is one run, and owns its folders and processes. It has the methods of
// testing.TB that package lab calls, so that it starts the tests' own fixtures.
type bench struct {
	testing.TB
	settings
	top string // holds all files of the run

	ca        *lab.CA
	cert, key string // of every server that speaks TLS

	mu       sync.Mutex
	cleanups []func()
	exiting  atomic.Bool
}

func (b *bench) Helper() {}

func (b *bench) Skip(why ...any) { b.Fatal(why...) }

func (b *bench) Error(why ...any) { b.Fatal(why...) }

func (b *bench) Errorf(format string, args ...any) { b.Fatal(fmt.Sprintf(format, args...)) }

func (b *bench) Fatal(why ...any) {
	fmt.Fprintln(os.Stderr, "bench:", fmt.Sprint(why...))
	b.exit(1)
}

func (b *bench) Cleanup(f func()) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.cleanups = append(b.cleanups, f)
}

// TempDir makes a folder that Apache's and nginx's workers can write to.
func (b *bench) TempDir() string {
	dir, err := os.MkdirTemp(b.top, "")
	if err == nil {
		err = os.Chmod(dir, 0o777)
	}
	if err != nil {
		b.Fatal(err)
	}
	return dir
}

// exit runs each clean-up in a goroutine of its own, since one may fail and so come here again.
func (b *bench) exit(status int) {
	if b.exiting.Swap(true) {
		runtime.Goexit()
	}
	b.mu.Lock()
	cleanups := slices.Clone(b.cleanups)
	b.mu.Unlock()
	for _, f := range slices.Backward(cleanups) {
		var done sync.WaitGroup
		done.Go(f)
		done.Wait()
	}
	os.Exit(status)
}

func (b *bench) prepare() (err error) {
	if b.dir, err = filepath.Abs(b.dir); err != nil {
		return err
	}
	if b.top, err = os.MkdirTemp(b.dir, "roledav-bench-"); err != nil {
		return err
	}
	b.Cleanup(b.removeFiles)
	if err = os.Chmod(b.top, 0o755); err != nil {
		return err
	}
	b.ca = lab.NewCA(b)
	b.cert, b.key = b.ca.Issue(b, "127.0.0.1")
	if b.binary == "" {
		b.binary = filepath.Join(b.top, "roledav")
		if _, err = output(exec.Command("go", "build", "-o", b.binary, "roledav/cmd/roledav")); err != nil {
			return err
		}
	}
	version, err := output(exec.Command(b.binary, "version"))
	fmt.Printf("%s\n%d cores, %s\n\n", strings.TrimSpace(version), runtime.NumCPU(), processor())
	return err
}

// removeFiles first moves the folder away, because an interrupted run may still be filling it.
func (b *bench) removeFiles() {
	gone := b.top + "-gone"
	if os.Rename(b.top, gone) != nil {
		gone = b.top
	}
	if err := os.RemoveAll(gone); err != nil {
		progress("left behind: %v", err)
	}
}

func output(cmd *exec.Cmd) (string, error) {
	out, err := cmd.CombinedOutput()
	if err != nil {
		return "", fmt.Errorf("%s: %w\n%s", filepath.Base(cmd.Path), err, out)
	}
	return string(out), nil
}

func processor() string {
	text, _ := os.ReadFile("/proc/cpuinfo") // it only labels the figures
	if name := field(string(text), "model name"); name != "" {
		return name
	}
	return runtime.GOARCH
}

// field returns the rest of the first line that begins with name, without a colon.
func field(text, name string) string {
	for line := range strings.Lines(text) {
		if rest, ok := strings.CutPrefix(strings.TrimSpace(line), name); ok {
			return strings.Trim(rest, ": \t")
		}
	}
	return ""
}
