package control

import (
	"errors"
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/dustin/go-humanize/english"
)

func (j *job) backup() error {
	err := j.server.Store().Backup(j.Out)
	if err == nil {
		j.audit("")
	}
	return err
}

// restore takes the backup as a stream, because a confined server cannot open the caller's files.
func (j *job) restore() error {
	spool, err := os.CreateTemp(j.server.Config().StateDir, "restore-")
	if err != nil {
		return err
	}
	name, remove := unname(spool.Name())
	defer remove()
	_, err = io.CopyN(spool, j.In, j.Size)
	if err = errors.Join(err, spool.Close()); err != nil {
		return fmt.Errorf("copying the backup: %w", err)
	}
	changed, err := j.server.Restore(name)
	if err != nil {
		return errors.New(strings.ReplaceAll(err.Error(), name, j.Path))
	}
	j.audit(j.Path)
	j.say("Restored the records. The previous ones are kept in %s.", j.server.Config().StateDir)
	if changed > 0 {
		j.say("Missing or changed since the backup, and so seen only by admins: %s.\n"+
			"Once the right files are in place, `roledav adopt /` gives them their records back.", english.Plural(changed, "file", ""))
	}
	return nil
}

// unname removes a file's name, so that a process which is killed leaves nothing, and returns
// a path that leads to the file until remove is called. Without /proc the name stays until then.
func unname(name string) (path string, remove func()) {
	if held, err := os.Open(name); err == nil {
		path = fmt.Sprintf("/proc/self/fd/%d", held.Fd())
		if _, err := os.Stat(path); err == nil && os.Remove(name) == nil {
			return path, func() { held.Close() }
		}
		held.Close()
	}
	return name, func() { os.Remove(name) }
}
