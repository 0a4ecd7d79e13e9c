package store

import "roledav/internal/kv"

// All records live in one ordered key space. A key's first byte says what it is.
const (
	keyAttached = "a" // id, table, NUL, key: a row that goes when its file or folder does
	keyEntry    = "e" // folder's id, name: a record
	keyHistory  = "h" // the index of versions and trash by writer, once a quota has needed it
	keyIndex    = "i" // id: the folder's id and the name that the record has
	keyIntent   = "j" // in a cluster the run, number: a write that may be unfinished
	keyIdentity = "k" // birth time, inode, id: a record that was made for that file
	keyMeta     = "m" // "format", and "mark/" and "epoch/" with a storage's name
	keyTable    = "t" // table, NUL, key: a row
	keyUsage    = "u" // folder's id, owner: their bytes at and below that folder
	keyVersion  = "v" // file's id, time: an earlier content
)

func entryKey(folder ID, name string) string  { return keyEntry + string(folder[:]) + name }
func indexKey(id ID) string                   { return keyIndex + string(id[:]) }
func usageKey(folder ID, owner string) string { return keyUsage + string(folder[:]) + owner }

// afterID is where the rest of a key begins, after its kind and an id.
const afterID = 1 + len(ID{})

func decodeCount(value []byte) int64 { return kv.Count(value) }
