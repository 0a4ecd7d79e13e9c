package main

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"testing"

	"roledav/internal/lab/drive"
)

func TestCheckFindsTheDatabaseInItsCredential(t *testing.T) {
	for _, credentials := range [][]string{{"database"}, {"database", "bind_password"}} {
		dir := t.TempDir()
		content := map[string]string{
			"config.toml": drive.SideBySide + "[cluster]\n", "database": "postgres:///roledav?host=" + dir, "bind_password": "",
		}
		for _, name := range append(credentials, "config.toml") {
			if err := os.WriteFile(filepath.Join(dir, name), []byte(content[name]), 0o600); err != nil {
				t.Fatal(err)
			}
		}
		out, _ := exec.CommandContext(t.Context(), drive.Binary(t), "check", "--config", filepath.Join(dir, "config.toml")).CombinedOutput()
		if !regexp.MustCompile(`(?m)^ok +configuration`).Match(out) {
			t.Errorf("with the credentials %s:\n%s", credentials, out)
		}
	}
}
