package thumbnail

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"slices"
	"testing"
)

// The orientation and the kind of frame are found behind a comment that holds anything, and after other tags.
func FuzzExif(f *testing.F) {
	f.Add([]byte("\xff\xc0Exif\x00\x00II*\x00\xff\xff\xff\xff"), uint16(6), uint8(2), true, true)
	f.Fuzz(func(t *testing.T, noise []byte, orientation uint16, tagsBefore uint8, little, progressive bool) {
		noise = noise[:min(len(noise), 1000)]
		if got := exifOrientation(append([]byte("Exif\x00\x00"), noise...)); got != 0 && len(noise) < 2+12 {
			t.Fatalf("%q, which has no room for a tag, has the orientation %d", noise, got)
		}
		order, exif, frame := binary.AppendByteOrder(binary.BigEndian), []byte("Exif\x00\x00MM"), byte(0xc0)
		if little {
			order, exif = binary.LittleEndian, []byte("Exif\x00\x00II")
		}
		if progressive {
			frame = 0xc2
		}
		exif = append(order.AppendUint32(order.AppendUint16(exif, 42), uint32(8+len(noise))), noise...)
		exif = append(order.AppendUint16(exif, uint16(tagsBefore)+1), make([]byte, 12*int(tagsBefore))...)
		exif = append(order.AppendUint16(order.AppendUint32(order.AppendUint16(order.AppendUint16(exif, 0x0112), 3), 1), orientation), 0, 0)
		segment := func(marker byte, content []byte) []byte {
			return append(binary.BigEndian.AppendUint16([]byte{0xff, marker}, uint16(len(content)+2)), content...)
		}
		file := slices.Concat([]byte{0xff, 0xd8}, segment(0xfe, noise), segment(0xe1, exif), segment(frame, nil))
		if got := readJPEGHeader(bufio.NewReaderSize(bytes.NewReader(file), 8<<10)); got != (jpegHeader{int(orientation), progressive}) {
			t.Fatalf("got %+v", got)
		}
	})
}
