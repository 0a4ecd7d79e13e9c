package main

import (
	"context"
	"errors"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"roledav/internal/lab"
	"roledav/internal/lab/drive"
)

func TestMain(m *testing.M) { drive.Main(m) }

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// want runs a command to its end, and returns all that it printed.
func want(t testing.TB, cmd *exec.Cmd, status int, texts ...string) string {
	t.Helper()
	out, err := cmd.CombinedOutput()
	if !errors.As(err, new(*exec.ExitError)) {
		must(t, err)
	}
	if got := cmd.ProcessState.ExitCode(); got != status {
		t.Fatalf("%s: exit status %d, want %d\n%s", cmd, got, status, out)
	}
	for _, text := range texts {
		if !strings.Contains(string(out), text) {
			t.Fatalf("%s: no %q in\n%s", cmd, text, out)
		}
	}
	return string(out)
}

func in(t testing.TB, dir string, args ...string) *exec.Cmd {
	cmd := exec.Command(drive.Binary(t), args...)
	cmd.Dir = dir
	return cmd
}

func passwd(d *drive.Drive, name, input string) *exec.Cmd {
	cmd := d.Command("passwd", name)
	cmd.Stdin = strings.NewReader(input)
	return cmd
}

// A process is a server whose output and exit status a test can see.
type process struct {
	t    testing.TB
	cmd  *exec.Cmd
	log  string
	done context.Context
}

func launch(t testing.TB, cmd *exec.Cmd) *process {
	t.Helper()
	out, err := os.Create(filepath.Join(t.TempDir(), "output"))
	must(t, err)
	defer out.Close()
	if cmd.Stderr = out; cmd.Stdout == nil {
		cmd.Stdout = out
	}
	if cmd.SysProcAttr == nil {
		cmd.SysProcAttr = new(syscall.SysProcAttr)
	}
	cmd.SysProcAttr.Setpgid = true
	must(t, cmd.Start())
	done, ended := context.WithCancel(context.Background())
	go func() { _ = cmd.Wait(); ended() }()
	p := &process{t, cmd, out.Name(), done}
	t.Cleanup(func() { p.signal(syscall.SIGKILL); <-done.Done() })
	return p
}

func serve(t testing.TB, cmd *exec.Cmd) *process {
	t.Helper()
	p := launch(t, cmd)
	p.await("Mount ")
	return p
}

func (p *process) output() string {
	text, err := os.ReadFile(p.log)
	must(p.t, err)
	return string(text)
}

func (p *process) await(text string) {
	p.t.Helper()
	lab.Eventually(p.t, "it printed "+text, func() bool {
		ended, found := p.done.Err() != nil, strings.Contains(p.output(), text)
		if ended && !found {
			p.t.Fatalf("it ended without printing %q:\n%s", text, p.output())
		}
		return found
	})
}

func (p *process) signal(sig syscall.Signal) {
	if p.done.Err() == nil {
		_ = syscall.Kill(-p.cmd.Process.Pid, sig) // it may have ended just now
	}
}

func (p *process) wantExit(status int) {
	p.t.Helper()
	lab.Eventually(p.t, "it ended", func() bool { return p.done.Err() != nil })
	if got := p.cmd.ProcessState.ExitCode(); got != status {
		p.t.Fatalf("exit status %d, want %d\n%s", got, status, p.output())
	}
}

func (p *process) stop() {
	p.t.Helper()
	p.signal(syscall.SIGTERM)
	p.wantExit(0)
}

// upload starts a PUT that the server has begun to read. Its status is 0 if it gets no answer.
func upload(t testing.TB, c *drive.Client, path string) (io.WriteCloser, <-chan int) {
	body, rest := io.Pipe()
	t.Cleanup(func() { rest.Close() })
	status := make(chan int, 1)
	go func() {
		defer close(status)
		if r, err := c.Try("PUT", drive.Href(path), body, "Expect: 100-continue"); err == nil {
			status <- r.Status
		}
	}()
	for _, part := range []string{"first ", "half"} { // the client reads ahead only once
		_, err := io.WriteString(rest, part)
		must(t, err)
	}
	return rest, status
}
