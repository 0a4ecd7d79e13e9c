package main

import (
	"debug/elf"
	"flag"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"

	"roledav/internal/lab"
	"roledav/internal/lab/drive"
)

var dist = flag.String("dist", "", "the absolute path of the `folder` that packaging/build has filled from this commit")

// TestPackages examines a build. With none named it makes one for this machine, in CI only, because that takes minutes.
func TestPackages(t *testing.T) {
	machines := map[string]elf.Machine{"amd64": elf.EM_X86_64, "arm64": elf.EM_AARCH64}
	if *dist == "" {
		if os.Getenv("CI") != "true" {
			t.Skip("set CI=true, or run packaging/build and name its output with -dist")
		}
		*dist, machines = t.TempDir(), map[string]elf.Machine{runtime.GOARCH: machines[runtime.GOARCH]}
		defer func() { *dist = "" }()
		build := exec.Command("../../packaging/build", runtime.GOARCH)
		build.Env = append(os.Environ(), "OUT="+*dist)
		want(t, build, 0)
	}
	sums := exec.Command("sha256sum", "--check", "SHA256SUMS")
	sums.Dir = *dist
	listed := want(t, sums, 0)
	for arch, machine := range machines {
		t.Run(arch, func(t *testing.T) {
			deb, root := filepath.Join(*dist, find(t, `(\S+_`+arch+`\.deb): `, listed)), t.TempDir()
			dpkg := lab.Need(t, "dpkg-deb", "dpkg")
			want(t, exec.Command(dpkg, "--field", deb, "Architecture"), 0, arch)
			want(t, exec.Command(dpkg, "--info", deb, "conffiles"), 0, packagedConfig)
			want(t, exec.Command(dpkg, "--extract", deb, root), 0)
			wantPackagedFiles(t, root)

			program := filepath.Join(root, strings.Fields(settings(t, "ExecStart")[0])[0])
			want(t, exec.Command("cmp", program, filepath.Join(*dist, "roledav-linux-"+arch)), 0)
			wantStatic(t, program, machine)
			if arch == runtime.GOARCH {
				commit := strings.TrimSpace(want(t, exec.Command("git", "rev-parse", "HEAD"), 0))
				release := strings.TrimSpace(want(t, exec.Command(dpkg, "--field", deb, "Version"), 0))
				want(t, exec.Command(program, "version"), 0, release, commit)
				wantADrive(t, program)
			}
		})
	}
}

func wantPackagedFiles(t *testing.T, root string) {
	for _, file := range []string{
		packagedConfig, "etc/logrotate.d/roledav", "lib/systemd/system/roledav.service", "lib/systemd/system/roledav.socket",
		"usr/share/bash-completion/completions/roledav", "usr/share/zsh/vendor-completions/_roledav",
		"usr/share/fish/vendor_completions.d/roledav.fish", strings.TrimPrefix(settings(t, "Documentation")[0], "file:"),
	} {
		if info, err := os.Stat(filepath.Join(root, file)); err != nil || info.Size() == 0 {
			t.Errorf("%s is missing or empty: %v", file, err)
		}
	}
	if state := want(t, exec.Command("find", root, "-name", "records.db", "-o", "-name", ".roledav"), 0); state != "" {
		t.Errorf("the package holds what an example left behind:\n%s", state)
	}
}

func wantStatic(t *testing.T, program string, machine elf.Machine) {
	f, err := elf.Open(program)
	must(t, err)
	defer f.Close()
	dynamic := slices.ContainsFunc(f.Progs, func(p *elf.Prog) bool { return p.Type == elf.PT_INTERP || p.Type == elf.PT_DYNAMIC })
	if f.Machine != machine || dynamic {
		t.Errorf("it is for %s, want %s; dynamically linked: %t", f.Machine, machine, dynamic)
	}
}

func wantADrive(t *testing.T, program string) {
	d := drive.Prepare(t, drive.SideBySide, drive.Options{})
	server := serve(t, exec.Command(program, "serve", "--config", d.ConfigFile))
	d.As("bob").Put("/B/a", "text").Want(201)
	d.As("bob").Get("/B/a").WantBody("text")
	d.As("bea").Get("/B/a").Want(404)
	server.stop()
}
