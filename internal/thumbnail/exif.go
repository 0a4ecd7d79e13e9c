package thumbnail

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"io"
)

// A jpegHeader is what image/jpeg does not tell. It is zero for another format.
type jpegHeader struct {
	orientation int
	progressive bool
}

func readJPEGHeader(r *bufio.Reader) (h jpegHeader) {
	const start, app1, baseline, extended, progressive = 0xd8, 0xe1, 0xc0, 0xc1, 0xc2
	var head [4]byte
	if _, err := io.ReadFull(r, head[:2]); err != nil || head[0] != 0xff || head[1] != start {
		return h
	}
	h.progressive = true // the dearer case, until the frame's header says otherwise
	for {
		if _, err := io.ReadFull(r, head[:]); err != nil || head[0] != 0xff {
			return h
		}
		marker, length := head[1], int(binary.BigEndian.Uint16(head[2:]))-2
		switch {
		case marker == baseline || marker == extended:
			h.progressive = false
			return h
		case marker <= progressive || marker == 0xff || 0xd0 <= marker && marker <= 0xda || length < 0: // no length follows these
			return h
		case marker == app1 && h.orientation == 0:
			segment, _ := r.Peek(length) // what is cut short has no orientation
			h.orientation = exifOrientation(segment)
		}
		if _, err := r.Discard(length); err != nil {
			return h
		}
	}
}

// exifOrientation reads the tag from the first directory of an Exif segment, or returns 0.
func exifOrientation(segment []byte) int {
	const tagOrientation, entrySize = 0x0112, 12
	tiff, isExif := bytes.CutPrefix(segment, []byte("Exif\x00\x00"))
	if !isExif || len(tiff) < 8 {
		return 0
	}
	var order binary.ByteOrder = binary.BigEndian
	if tiff[0] == 'I' {
		order = binary.LittleEndian
	}
	at := int64(order.Uint32(tiff[4:]))
	if at+2 > int64(len(tiff)) {
		return 0
	}
	for n, entries := order.Uint16(tiff[at:]), tiff[at+2:]; n > 0 && len(entries) >= entrySize; n, entries = n-1, entries[entrySize:] {
		if order.Uint16(entries) == tagOrientation {
			return int(order.Uint16(entries[8:]))
		}
	}
	return 0
}
