package deflate64

import (
	"archive/zip"
	"bytes"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"testing"
	"testing/iotest"

	"roledav/internal/lab"
)

func TestReadsWhat7ZipWrites(t *testing.T) {
	random := rand.NewChaCha8([32]byte{})
	noise := make([]byte, 300_000)
	_, _ = random.Read(noise) // it never fails
	var text []byte
	for i := range 40_000 {
		text = fmt.Appendf(text, "row %d: %d\n", i, random.Uint64()>>(random.Uint64()%64))
	}
	contents := map[string][]byte{
		"beyond 32 KiB": bytes.Repeat(noise[:40_000], 5), "beyond 48 KiB": bytes.Repeat(noise[:65_000], 5),
		"zeros": make([]byte, 1<<20), "text": text, "stored blocks": slices.Concat(noise, text), "short": bytes.Repeat([]byte("ab"), 40),
	}
	dir := t.TempDir()
	for name, content := range contents {
		if err := os.WriteFile(filepath.Join(dir, name), content, 0o600); err != nil {
			t.Fatal(err)
		}
	}
	cmd := exec.CommandContext(t.Context(), lab.Need(t, "7zz", "7zip"), "a", "-mm=Deflate64", "all.zip", "*")
	cmd.Dir = dir
	if out, err := cmd.CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
	z, err := zip.OpenReader(filepath.Join(dir, "all.zip"))
	if err != nil || len(z.File) != len(contents) {
		t.Fatal(z, err)
	}
	defer z.Close()
	z.RegisterDecompressor(Method, NewReader)
	for _, f := range z.File {
		r, err := f.Open()
		if err != nil {
			t.Fatal(err)
		}
		if got, err := io.ReadAll(r); err != nil || f.Method != Method || !bytes.Equal(got, contents[f.Name]) {
			t.Errorf("%s, by method %d: %d of %d bytes, %v", f.Name, f.Method, len(got), len(contents[f.Name]), err)
		}
	}
}

// stream packs bits that are written in the order in which they are read.
func stream(bits string) (packed []byte) {
	for i, bit := range bytes.ReplaceAll([]byte(bits), []byte(" "), nil) {
		if i%8 == 0 {
			packed = append(packed, 0)
		}
		packed[i/8] |= (bit - '0') << (i % 8)
	}
	return packed
}

const lastFixedBlock, letterA, longestMatch, theEnd = "1 10 ", "10010001 ", "11000101 1111111111111111 ", " 0000000"

// 7-Zip never writes a match of more than 257 bytes; Windows does.
func TestTheLongestMatch(t *testing.T) {
	whole := stream(lastFixedBlock + letterA + longestMatch + "00000" + theEnd)
	if err := iotest.TestReader(NewReader(bytes.NewReader(whole)), bytes.Repeat([]byte("a"), 1+65538)); err != nil {
		t.Errorf("%.200v", err)
	}
	for n := range whole {
		if _, err := io.ReadAll(NewReader(bytes.NewReader(whole[:n]))); !errors.Is(err, io.ErrUnexpectedEOF) {
			t.Errorf("cut to %d bytes: %v", n, err)
		}
	}
}

func TestCorruptStreams(t *testing.T) {
	for name, bits := range map[string]string{
		"no such block":            "1 11",
		"a match before the start": lastFixedBlock + letterA + longestMatch + "00001" + theEnd,
		"no such length":           lastFixedBlock + letterA + "11000110 00000" + theEnd,
		"a wrong stored length":    "1 00 00000 1000000000000000 1000000000000000",
		"too many codes":           "1 01 00000 00000 0000 100 100 100 100",
	} {
		if _, err := io.ReadAll(NewReader(bytes.NewReader(stream(bits)))); !errors.Is(err, ErrCorrupt) {
			t.Errorf("%s: %v", name, err)
		}
	}
}

func FuzzEndsWithAKnownError(f *testing.F) {
	f.Add(stream(lastFixedBlock + letterA + longestMatch + "00000" + theEnd))
	f.Fuzz(func(t *testing.T, input []byte) {
		_, err := io.Copy(io.Discard, io.LimitReader(NewReader(bytes.NewReader(input)), 1<<20))
		if err != nil && !errors.Is(err, ErrCorrupt) && !errors.Is(err, io.ErrUnexpectedEOF) {
			t.Fatal(err)
		}
	})
}
