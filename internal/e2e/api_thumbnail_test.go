package e2e

import (
	"bytes"
	"image"
	"image/jpeg"
	"image/png"
	"strings"
	"testing"

	"roledav/internal/lab/drive"
)

func TestAThumbnailIsCheckedLikeARead(t *testing.T) {
	t.Parallel()
	d := drive.Start(t, drive.SideBySide, drive.Options{})
	bea, bob := d.As("bea"), d.As("bob")
	put := func(width, height int) {
		var b bytes.Buffer
		_ = png.Encode(&b, image.NewGray(image.Rect(0, 0, width, height)))
		bea.Put("/B/photo.png", b.String()).Want(201, 204)
	}
	ask := func(c *drive.Client, path string) *drive.Response {
		return c.API("GET", drive.Query("/thumbnail", "path", path), nil)
	}
	wantSize := func(width, height int) {
		t.Helper()
		got, err := jpeg.DecodeConfig(strings.NewReader(ask(bob, "/B/photo.png").Want(200).Body))
		if err != nil || got.Width != width || got.Height != height {
			t.Errorf("it is %d by %d (%v), want %d by %d", got.Width, got.Height, err, width, height)
		}
	}
	put(640, 320)
	ask(bea, "/B/photo.png").Want(200)
	if hidden, absent := ask(bob, "/B/photo.png").Want(404), ask(bob, "/B/none.png").Want(404); hidden.Body != absent.Body {
		t.Errorf("a hidden picture gives %s, and a missing one %s", hidden.Body, absent.Body)
	}
	bea.Patch("/B/photo.png", drive.Object{"flags": []string{"view"}}).OK()
	wantSize(320, 160)
	put(320, 640)
	wantSize(160, 320)
	bea.Patch("/B/photo.png", drive.Object{"flags": []string{}}).OK()
	ask(bob, "/B/photo.png").Want(404)
	bea.Put("/B/text.png", "text").Want(201)
	ask(bea, "/B/text.png").Want(415).WantText("not a JPEG")
}
