package store

import "testing"

func TestRestoreGivesNoContentTheChecksumOfAnEarlierOne(t *testing.T) {
	s := newSite(t).fill()
	sum := func(text string) {
		must(t, s.on("A/doc", func(tx *Tx, e *Entry) error {
			e.SetChecksum(text)
			return tx.Save(e)
		}))
	}
	sum("of the old content")
	file := s.backup()
	must(t, s.put("A/doc", "bob", "newer"))
	s.restore(file, 0)
	equal(t, "the checksum", s.stat("A/doc").Checksum(), "")
	sum("of the new content")
	s.restore(file, 0)
	equal(t, "the checksum", s.stat("A/doc").Checksum(), "of the new content")
}
