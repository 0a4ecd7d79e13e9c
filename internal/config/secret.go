package config

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"unicode/utf8"
)

// secretKeys are the keys whose values no message may quote.
var secretKeys = []string{"bind_password", "client_secret", "database"}

// Credentials are the keys that a systemd credential of the same name can stand for.
var Credentials = []string{"bind_password", "database"}

// secret reads the key name, or the file that name_file names, or else its credential.
func (t *table) secret(name string) string { return t.secretIf(true, name) }

// secretIf lets the credential of a secret that is not needed be empty: the unit does not start without its file.
func (t *table) secretIf(needed bool, name string) string {
	fileKey := name + "_file"
	secret, file := t.text(name, ""), t.existingFile(fileKey)
	if t.has(name) {
		if t.has(fileKey) {
			t.refuse(fileKey, "%s is set too; keep one of them", name)
		}
		return secret
	}
	if !t.has(fileKey) && slices.Contains(Credentials, name) {
		file = t.credential(name)
		t.credentials = append(t.credentials, file)
	}
	if file == "" {
		return ""
	}
	data, err := os.ReadFile(file)
	if earlier, ok := t.earlierSecrets[file]; ok && errors.Is(err, fs.ErrPermission) {
		// A server that root started has since become the owner of state_dir.
		t.warn(fileKey, "%s can no longer be read, so what it held before stays in use; a change in it needs a restart", file)
		t.secrets[file] = earlier
		return earlier
	}
	if err != nil {
		t.refuse(fileKey, "%v", err)
		return ""
	}
	secret, err = decodeText(data)
	// Spaces on the secret's own line are kept, since a password may end in one.
	lines := slices.DeleteFunc(strings.Split(secret, "\n"), func(line string) bool { return strings.TrimSpace(line) == "" })
	switch secret = strings.Join(lines, "\n"); {
	case err != nil || len(lines) > 1 || !utf8.ValidString(secret):
		t.refuse(fileKey, "%s must hold the password alone, on one line, in UTF-8", file)
	case secret == "" && (needed || t.has(fileKey)):
		t.refuse(fileKey, "%s is empty; it must hold the password alone, on one line", file)
	}
	t.secrets[file] = secret
	return secret
}

// credential returns the file of a systemd credential, or "" if there is none.
func (r *reader) credential(name string) string {
	dir := os.Getenv("CREDENTIALS_DIRECTORY")
	file := filepath.Join(dir, name)
	// After root has become another user, even the folder may be closed.
	if _, err := os.Stat(file); dir == "" || errors.Is(err, fs.ErrNotExist) || err != nil && r.earlierSecrets[file] == "" {
		return ""
	}
	return file
}
