// Package thumbnail makes small pictures of large ones, in bounded memory and time, and
// keeps the latest. It knows no permissions: its caller has opened the file, every time.
package thumbnail

import (
	"bufio"
	"bytes"
	"context"
	"image"
	"image/color"
	_ "image/gif" // a format to decode
	"image/jpeg"
	_ "image/png" // a format to decode
	"io"
	"runtime"
	"time"

	_ "golang.org/x/image/bmp" // a format to decode
	"golang.org/x/image/draw"
	_ "golang.org/x/image/webp" // a format to decode
	"golang.org/x/sync/semaphore"

	"roledav/internal/refusal"
)

const (
	side        = 320       // of the square that a thumbnail fits
	maxFile     = 100 << 20 // bytes of a picture on disk
	maxMemory   = 256 << 20 // for all pictures that are being decoded
	maxDecoding = 20 * time.Second
)

var (
	errNoPicture = refusal.New(refusal.ErrMediaType, "that is not a JPEG, PNG, GIF, WebP or BMP picture, or it is damaged")
	errTooLarge  = refusal.New(refusal.ErrTooLarge, "a picture has a thumbnail only if it has at most %d MiB, and at most %d MiB when decoded", maxFile>>20, maxMemory>>20)
)

// A Maker makes and keeps thumbnails. It is safe for concurrent use.
type Maker struct {
	memory *semaphore.Weighted
	cache  cache
}

// New returns a maker with an empty cache.
func New() *Maker { return &Maker{memory: semaphore.NewWeighted(maxMemory)} }

// JPEG returns the thumbnail of a picture, turned as the camera held it. The key must change whenever the picture does.
func (m *Maker) JPEG(ctx context.Context, key string, file io.ReaderAt, size int64) ([]byte, error) {
	if known := m.cache.get(key); known != nil {
		return known, nil
	}
	if size > maxFile {
		return nil, errTooLarge
	}
	open := func(ctx context.Context) *bufio.Reader {
		return bufio.NewReaderSize(stoppable{ctx, io.NewSectionReader(file, 0, size)}, 64<<10)
	}
	config, format, err := image.DecodeConfig(open(ctx))
	if err != nil || config.Width <= 0 || config.Height <= 0 {
		return nil, errNoPicture
	}
	header := readJPEGHeader(open(ctx))
	pixels, each := int64(config.Width)*int64(config.Height), bytesPerPixel(config, format, header)
	if config.Width > 1<<16 || config.Height > 1<<16 || pixels*each > maxMemory {
		return nil, errTooLarge
	}
	// Even small ones leave half of the processors to other requests.
	weight := max(pixels*each, maxMemory/int64(max(runtime.GOMAXPROCS(0)/2, 1)))
	if err := m.memory.Acquire(ctx, weight); err != nil {
		return nil, refusal.New(refusal.ErrTimeout, "the request ended while it waited its turn")
	}
	defer m.memory.Release(weight)
	ctx, cancel := context.WithTimeout(ctx, maxDecoding)
	defer cancel()
	picture, _, err := image.Decode(open(ctx))
	if err != nil || picture.Bounds().Empty() {
		return nil, errNoPicture
	}
	var out bytes.Buffer
	if err := jpeg.Encode(&out, turn(shrink(picture), header.orientation), &jpeg.Options{Quality: 80}); err != nil {
		return nil, err
	}
	m.cache.put(key, bytes.Clone(out.Bytes()))
	return out.Bytes(), nil
}

// bytesPerPixel is the most that decoding takes.
func bytesPerPixel(config image.Config, format string, header jpegHeader) int64 {
	direct := config.ColorModel == color.YCbCrModel || config.ColorModel == color.GrayModel // any other JPEG is converted into a copy
	switch deep := config.ColorModel == color.RGBA64Model || config.ColorModel == color.NRGBA64Model || config.ColorModel == color.Gray16Model; {
	case header.progressive && direct: // every coefficient is kept, in four bytes
		return 16
	case header.progressive:
		return 24
	case format == "jpeg" && direct:
		return 3
	case deep:
		return 16
	}
	return 8 // an interlaced picture is held twice
}

// stoppable ends a decoder that has been reading for too long.
type stoppable struct {
	ctx context.Context
	r   io.Reader
}

func (s stoppable) Read(b []byte) (int, error) {
	if err := s.ctx.Err(); err != nil {
		return 0, err
	}
	return s.r.Read(b)
}

// shrink samples a large picture first, since a filter over all its pixels would take seconds.
func shrink(picture image.Image) *image.RGBA {
	return scale(scale(picture, 3*side, draw.ApproxBiLinear), side, draw.BiLinear)
}

// scale fits a picture into a square, on white, and never enlarges it.
func scale(picture image.Image, limit int, how draw.Scaler) *image.RGBA {
	size := picture.Bounds().Size()
	if longest := max(size.X, size.Y); longest > limit {
		size = image.Pt(max(size.X*limit/longest, 1), max(size.Y*limit/longest, 1))
	}
	small := image.NewRGBA(image.Rectangle{Max: size})
	draw.Draw(small, small.Rect, image.White, image.Point{}, draw.Src)
	how.Scale(small, small.Rect, picture, picture.Bounds(), draw.Over, nil)
	return small
}

// turn applies an Exif orientation: 2 to 4 mirror or turn a picture over, and 5 to 8 also swap its sides.
func turn(picture *image.RGBA, orientation int) *image.RGBA {
	if orientation < 2 || orientation > 8 {
		return picture
	}
	swaps, flips := orientation > 4, (orientation-1)%4
	size := picture.Rect.Size()
	if swaps {
		size = image.Pt(size.Y, size.X)
	}
	turned := image.NewRGBA(image.Rectangle{Max: size})
	for y := range size.Y {
		for x := range size.X {
			from := image.Pt(x, y)
			if flips == 1 || flips == 2 {
				from.X = size.X - 1 - x
			}
			if flips >= 2 {
				from.Y = size.Y - 1 - y
			}
			if swaps {
				from = image.Pt(from.Y, from.X)
			}
			turned.SetRGBA(x, y, picture.RGBAAt(from.X, from.Y))
		}
	}
	return turned
}
