package thumbnail

import (
	"errors"
	"testing"

	"roledav/internal/refusal"
)

// Each of its 16 million pixels takes 16 bytes of coefficients, 4 as decoded and 4 as converted.
func TestAProgressiveCMYKPictureIsCountedWithItsCopies(t *testing.T) {
	const jfif, frame = "\xff\xe0\x00\x07JFIF\x00", "\xff\xc2\x00\x14\x08\x0f\xa0\x0f\xa0\x04\x01\x11\x00\x02\x11\x00\x03\x11\x00\x04\x11\x00"
	if _, err := thumbnailOf(t, []byte("\xff\xd8"+jfif+frame)); !errors.Is(err, refusal.ErrTooLarge) {
		t.Fatalf("got %v; want it refused for its size", err)
	}
}
