package thumbnail

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"image"
	"image/color"
	"image/draw"
	"image/jpeg"
	"image/png"
	"slices"
	"testing"

	"roledav/internal/refusal"
)

// photo is 800 by 400 as the sensor saw it: white, with a black corner at the top left.
func photo(order binary.AppendByteOrder, orientation uint16) []byte {
	picture := image.NewGray(image.Rect(0, 0, 800, 400))
	draw.Draw(picture, picture.Rect, image.White, image.Point{}, draw.Src)
	draw.Draw(picture, image.Rect(0, 0, 200, 200), image.Black, image.Point{}, draw.Src)
	var plain bytes.Buffer
	_ = jpeg.Encode(&plain, picture, nil)
	exif := append([]byte("Exif\x00\x00"), map[binary.AppendByteOrder]string{binary.BigEndian: "MM", binary.LittleEndian: "II"}[order]...)
	exif = order.AppendUint16(order.AppendUint32(order.AppendUint16(exif, 42), 8), 1)
	exif = order.AppendUint16(order.AppendUint32(order.AppendUint16(order.AppendUint16(exif, 0x0112), 3), 1), orientation)
	exif = append(exif, 0, 0, 0, 0, 0, 0)
	return slices.Concat(binary.BigEndian.AppendUint16([]byte("\xff\xd8\xff\xe1"), uint16(len(exif)+2)), exif, plain.Bytes()[2:])
}

func thumbnailOf(t *testing.T, file []byte) (image.Image, error) {
	small, err := New().JPEG(t.Context(), "key", bytes.NewReader(file), int64(len(file)))
	if err != nil {
		return nil, err
	}
	return jpeg.Decode(bytes.NewReader(small))
}

func TestAPhotoIsTurnedAsTheCameraHeldIt(t *testing.T) {
	for i, want := range []string{
		"(320,160) top left", "(320,160) top right", "(320,160) bottom right", "(320,160) bottom left",
		"(160,320) top left", "(160,320) top right", "(160,320) bottom right", "(160,320) bottom left",
	} {
		for _, order := range []binary.AppendByteOrder{binary.BigEndian, binary.LittleEndian} {
			small, err := thumbnailOf(t, photo(order, uint16(i+1)))
			if err != nil {
				t.Fatal(err)
			}
			size := small.Bounds().Size()
			got := size.String()
			for name, p := range map[string]image.Point{" top left": {9, 9}, " top right": {size.X - 9, 9}, " bottom left": {9, size.Y - 9}, " bottom right": size.Sub(image.Pt(9, 9))} {
				if color.GrayModel.Convert(small.At(p.X, p.Y)).(color.Gray).Y < 50 {
					got += name
				}
			}
			if got != want {
				t.Errorf("orientation %d in %s: got %s, want %s", i+1, order, got, want)
			}
		}
	}
}

func clearPNG() []byte {
	var b bytes.Buffer
	_ = png.Encode(&b, image.NewNRGBA(image.Rect(0, 0, 10, 10)))
	return b.Bytes()
}

func TestWhatIsTransparentIsWhiteAndNothingIsEnlarged(t *testing.T) {
	small, err := thumbnailOf(t, clearPNG())
	if err != nil {
		t.Fatal(err)
	}
	if r, _, _, _ := small.At(5, 5).RGBA(); r < 0xf000 || small.Bounds().Dx() != 10 {
		t.Errorf("it is %v, with the colour %v", small.Bounds(), small.At(5, 5))
	}
}

func TestAPictureThatClaimsAHugeSizeIsRefusedUndecoded(t *testing.T) {
	huge := clearPNG()
	binary.BigEndian.PutUint64(huge[16:], 50_000<<32|50_000)
	binary.BigEndian.PutUint32(huge[29:], crc32.ChecksumIEEE(huge[12:29]))
	progressive := photo(binary.BigEndian, 1)
	frame := bytes.Index(progressive, []byte{0xff, 0xc0})
	progressive[frame+1] = 0xc2
	binary.BigEndian.PutUint32(progressive[frame+5:], 6000<<16|6000)
	for name, c := range map[string]struct {
		file []byte
		want error // a decoder would call the first three damaged
	}{
		"PNG":              {huge, refusal.ErrTooLarge},
		"GIF":              {[]byte("GIF89a\xff\xff\xff\xff\x00\x00\x00"), refusal.ErrTooLarge},
		"progressive JPEG": {progressive, refusal.ErrTooLarge},
		"half a JPEG":      {photo(binary.BigEndian, 1)[:900], refusal.ErrMediaType},
		"text":             {[]byte("<svg/>"), refusal.ErrMediaType},
	} {
		if _, err := thumbnailOf(t, c.file); !errors.Is(err, c.want) {
			t.Errorf("%s: got %v, want %v", name, err, c.want)
		}
	}
}

func TestTheCacheIsBoundedAndKeepsWhatIsInUse(t *testing.T) {
	var c cache
	thumbnail := make([]byte, 20<<10)
	c.put("in use", thumbnail)
	for i := range 3 * cacheBytes / len(thumbnail) {
		if c.put(fmt.Sprint(i), thumbnail); c.get("in use") == nil {
			t.Fatalf("what is in use was dropped after %d others", i)
		}
		if held := (len(c.young) + len(c.old)) * len(thumbnail); held > cacheBytes {
			t.Fatalf("it holds %d bytes", held)
		}
	}
}

func FuzzJPEGHeader(f *testing.F) {
	f.Add(photo(binary.BigEndian, 6))
	f.Add(photo(binary.LittleEndian, 3)[:40])
	f.Fuzz(func(t *testing.T, file []byte) {
		if h := readJPEGHeader(bufio.NewReader(bytes.NewReader(file))); h != (jpegHeader{}) && !bytes.HasPrefix(file, []byte{0xff, 0xd8}) {
			t.Errorf("what is no JPEG has the header %+v", h)
		}
	})
}
