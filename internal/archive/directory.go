package archive

import (
	"archive/zip"
	"bytes"
	"compress/flate"
	"encoding/binary"
	"io"
	"math"
)

// A zip ends in a directory of all its entries, for which archive/zip keeps some 300 bytes
// each. So a large zip is written as a row of runs, each by a zip.Writer of its own, and the
// records of their directories are kept compressed until the end.
type directory struct {
	packed        bytes.Buffer
	packer        *flate.Writer
	entries, size uint64
}

// runLength is how many entries a run has.
const runLength = 2048

// The parts of a zip's end, from sections 4.3.14 to 4.3.16 of PKWARE's APPNOTE.
type (
	end64 struct {
		Signature               uint32
		Length                  uint64 // of the fields below
		MadeBy, Needs           uint16
		Disk, DirectoryDisk     uint32
		EntriesOnDisk, Entries  uint64
		DirectorySize, Position uint64
	}
	end64Locator struct {
		Signature, Disk uint32
		Position        uint64
		Disks           uint32
	}
	end struct {
		Signature               uint32
		Disk, DirectoryDisk     uint16
		EntriesOnDisk, Entries  uint16
		DirectorySize, Position uint32
		CommentLength           uint16
	}
)

// splitRun divides what [zip.Writer.Close] wrote into the rest of the last file, and the directory's records.
func splitRun(closing []byte) (content, records []byte, err error) {
	var e end
	at := len(closing) - binary.Size(e)
	if _, err := binary.Decode(closing[max(at, 0):], binary.LittleEndian, &e); err != nil {
		return nil, nil, err
	}
	size := uint64(e.DirectorySize)
	if e.Position == math.MaxUint32 {
		var e64 end64
		at -= binary.Size(e64) + binary.Size(end64Locator{})
		if _, err := binary.Decode(closing[max(at, 0):], binary.LittleEndian, &e64); err != nil {
			return nil, nil, err
		}
		size = e64.DirectorySize
	}
	if at < 0 || size > uint64(at) {
		return nil, nil, zip.ErrFormat
	}
	return closing[:at-int(size)], closing[at-int(size) : at], nil
}

func (d *directory) add(records []byte, entries int) error {
	if d.packer == nil {
		d.packer, _ = flate.NewWriter(&d.packed, flate.BestSpeed) // only a bad level fails
	}
	d.entries, d.size = d.entries+uint64(entries), d.size+uint64(len(records))
	_, err := d.packer.Write(records)
	return err
}

// writeAt ends a zip of which position bytes have been written.
func (d *directory) writeAt(w io.Writer, position uint64) error {
	if err := d.packer.Close(); err != nil {
		return err
	}
	if _, err := io.Copy(w, flate.NewReader(&d.packed)); err != nil {
		return err
	}
	e := end{0x06054b50, 0, 0, uint16(d.entries), uint16(d.entries), uint32(d.size), uint32(position), 0}
	if d.entries < math.MaxUint16 && max(d.size, position) < math.MaxUint32 {
		return binary.Write(w, binary.LittleEndian, e)
	}
	const zip64 = 45 // the version of the format
	return binary.Write(w, binary.LittleEndian, struct {
		Large   end64
		Locator end64Locator
		Small   end
	}{
		end64{0x06064b50, 44, zip64, zip64, 0, 0, d.entries, d.entries, d.size, position},
		end64Locator{0x07064b50, 0, position + d.size, 1},
		end{e.Signature, 0, 0, math.MaxUint16, math.MaxUint16, math.MaxUint32, math.MaxUint32, 0},
	})
}
