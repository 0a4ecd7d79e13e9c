package store

// Checksum returns what [Entry.SetChecksum] noted of the file's present content, or "".
// It goes along when that content is moved or put in another file's place.
func (e *Entry) Checksum() string {
	if e.drifted() {
		return ""
	}
	return e.checksum
}

// SetChecksum notes a checksum of the file's content, in a form that the caller
// chooses. Unless the entry is that of a staged file, the caller then saves it.
func (e *Entry) SetChecksum(sum string) {
	e.refresh()
	e.checksum = sum
}
