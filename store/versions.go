package store

import (
	"encoding/binary"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"io/fs"
	"os"
	"slices"
	"time"
)

// A Version is an earlier content of a file.
type Version struct {
	ID       string // the file's id, then the time in hexadecimal; also its name on disk
	File     ID
	Size     int64
	Modified time.Time
	Replaced time.Time
	By       string // who replaced it

	storage string
}

type versionRow struct {
	Storage  string `json:"storage,omitempty"`
	Size     int64  `json:"size"`
	Modified int64  `json:"modified"`
	By       string `json:"by"`
}

const versionKeyLen = afterID + 8

func (v *Version) key() string {
	raw, _ := hex.DecodeString(v.ID)
	return keyVersion + string(raw)
}

// content returns where a version lies, which is on the storage where it was made.
func (v *Version) content() *Entry {
	home := volume{top: Path{v.storage}}
	return &Entry{Path: home.versions().child(v.ID), Exists: true, Size: v.Size, Modified: v.Modified}
}

func decodeVersion(key, value []byte) (Version, error) {
	var row versionRow
	if len(key) != versionKeyLen || json.Unmarshal(value, &row) != nil {
		return Version{}, fmt.Errorf("%w (a version cannot be read)", ErrDamaged)
	}
	return Version{
		ID: hex.EncodeToString(key[1:]), File: ID(key[1:]), Size: row.Size, By: row.By, storage: row.Storage,
		Modified: time.Unix(row.Modified, 0), Replaced: time.Unix(0, versionTime(key)),
	}, nil
}

// Versions returns a file's earlier contents, newest first.
func (tx *Tx) Versions(file *Entry) ([]Version, error) { return tx.versions(file.ID) }

func (tx *Tx) versions(file ID) ([]Version, error) { return tx.scanVersions(string(file[:])) }

func (tx *Tx) scanVersions(prefix string) (versions []Version, err error) {
	tx.scan(keyVersion+prefix, func(key, value []byte) bool {
		if pending, changed := tx.writes[string(key)]; changed && pending == nil {
			return true
		}
		var v Version
		v, err = decodeVersion(key, value)
		versions = append(versions, v)
		return err == nil
	})
	slices.Reverse(versions)
	return versions, err
}

// FindVersion returns a version and its file. If there is none, the file does not exist.
func (tx *Tx) FindVersion(id string) (*Entry, Version, error) {
	raw, err := hex.DecodeString(id)
	if err != nil || len(raw) != versionKeyLen-1 {
		return &Entry{}, Version{}, nil
	}
	file, err := tx.Locate(ID(raw))
	if err != nil {
		return nil, Version{}, err
	}
	found, err := tx.scanVersions(string(raw))
	if len(found) == 0 || err != nil {
		return &Entry{}, Version{}, err
	}
	return file, found[0], nil
}

// OpenVersion opens an earlier content.
func (tx *Tx) OpenVersion(v Version) (*os.File, error) {
	return tx.trackOpen(tx.s.openFile(v.content().Path))
}

// RemoveVersion removes an earlier content of a file for good.
func (tx *Tx) RemoveVersion(file *Entry, v Version) error {
	if err := tx.claim(file.Path, writeTree); err != nil {
		return err
	}
	return tx.dropVersions([]Version{v})
}

// RestoreVersion makes an earlier content the present one, and the present one a version unless it is empty.
func (tx *Tx) RestoreVersion(file *Entry, v Version, by string) (*Entry, error) {
	content := v.content()
	if err := tx.s.lstat(content); err != nil {
		return nil, err
	} else if !content.Exists {
		return nil, pathError("restore", content.Path, fs.ErrNotExist)
	}
	tx.put(v.key(), nil)
	restored, err := tx.Replace(file, Replacement{At: file.Path, Content: content, Version: file.Size > 0, By: by})
	if err != nil {
		return nil, err
	}
	// Clients that compare times would take an old one for no change.
	return restored, tx.Touch(restored, tx.s.Now())
}

// keepVersion makes the content at old.Path the newest version of a file, drops
// those beyond the limit, which may be that one too, and returns its id.
func (tx *Tx) keepVersion(file ID, old *Entry, by string) (string, error) {
	at := tx.s.Now().UnixNano()
	tx.scan(keyVersion+string(file[:]), func(key, _ []byte) bool {
		at = max(at, versionTime(key)+1) // the clock may stand still or go back
		return true
	})
	v := Version{ID: hex.EncodeToString(binary.BigEndian.AppendUint64(file[:], uint64(at))), storage: tx.s.volume(old.Path).top.s}
	if tx.s.opts.KeepVersions == 0 && tx.s.opts.ProtectHistory == 0 {
		tx.setAside(old.Path, false)
		return v.ID, nil
	}
	surplus, err := tx.surplusVersions(file, max(tx.s.opts.KeepVersions-1, 0))
	if err != nil {
		return "", err
	}
	row, err := json.Marshal(versionRow{Storage: v.storage, Size: old.Size, Modified: old.Modified.Unix(), By: by})
	if err != nil {
		return "", err
	}
	tx.put(v.key(), row)
	if err := tx.rename(old, v.content()); err != nil {
		return "", err
	}
	return v.ID, tx.dropVersions(surplus)
}

func (tx *Tx) dropVersions(versions []Version) error {
	for _, v := range versions {
		p := v.content().Path
		there, err := tx.s.occupied(p)
		if err == nil && !there {
			err = tx.s.Reach(p)
		}
		if away(err) { // it is on another storage, and a later sweep sees to it
			continue
		} else if err != nil {
			return err
		}
		tx.put(v.key(), nil)
		if there && !tx.s.volume(p).ReadOnly {
			tx.setAside(p, false)
		}
	}
	return nil
}

// pruneVersions enforces KeepVersions on files that had more before it was lowered, or while they were protected.
func (s *Store) pruneVersions() error {
	var files []ID
	err := s.View(func(tx *Tx) error {
		var file ID
		n, oldest := 0, int64(0)
		files = nil
		tx.scan(keyVersion, func(key, _ []byte) bool {
			if len(key) == versionKeyLen {
				if file != ID(key[1:]) {
					file, n, oldest = ID(key[1:]), 0, versionTime(key)
				}
				if n++; n == s.opts.KeepVersions+1 && !s.protects(time.Unix(0, oldest)) {
					files = append(files, file)
				}
			}
			return true
		})
		return nil
	})
	for i := 0; i < len(files) && err == nil; i++ {
		err = s.Update(func(tx *Tx) error {
			file, err := tx.Locate(files[i])
			if away(err) { // the files on other storages go on
				return nil
			} else if err != nil || !file.Exists {
				return err
			}
			if err := tx.claim(file.Path, writeTree); err != nil {
				return err
			}
			surplus, err := tx.surplusVersions(file.ID, s.opts.KeepVersions)
			if err != nil {
				return err
			}
			return tx.dropVersions(surplus)
		})
	}
	return err
}

// VersionSizes returns the bytes that the versions of each file take.
func (s *Store) VersionSizes() (sizes map[ID]int64, err error) {
	err = s.View(func(tx *Tx) error {
		sizes = map[ID]int64{}
		tx.scan(keyVersion, func(key, value []byte) bool {
			if v, err := decodeVersion(key, value); err == nil {
				sizes[v.File] += v.Size
			}
			return true
		})
		return nil
	})
	return sizes, err
}

func versionTime(key []byte) int64 { return int64(binary.BigEndian.Uint64(key[afterID:])) }

// surplusVersions returns a file's unprotected versions beyond the newest keep. A file
// may have thousands of protected ones, so only the surplus is decoded.
func (tx *Tx) surplusVersions(file ID, keep int) (surplus []Version, err error) {
	var keys []string
	tx.scan(keyVersion+string(file[:]), func(key, _ []byte) bool {
		if pending, changed := tx.writes[string(key)]; !changed || pending != nil {
			keys = append(keys, string(key))
		}
		return true
	})
	for _, key := range keys[:max(len(keys)-keep, 0)] {
		v, err := decodeVersion([]byte(key), tx.stored(key))
		if err != nil || tx.s.protects(v.Replaced) {
			return surplus, err
		}
		surplus = append(surplus, v)
	}
	return surplus, nil
}
