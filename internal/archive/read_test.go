package archive

import (
	"archive/zip"
	"bytes"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"roledav/internal/lab"
)

func zipOf(t *testing.T, headers ...zip.FileHeader) []byte {
	t.Helper()
	var data bytes.Buffer
	w := zip.NewWriter(&data)
	for _, h := range headers {
		if _, err := w.CreateRaw(&h); err != nil {
			t.Fatal(err)
		}
	}
	if err := w.Close(); err != nil {
		t.Fatal(err)
	}
	return data.Bytes()
}

// read returns the names in a zip, or why it is refused.
func read(data []byte, encoding string) string {
	entries, err := Read(bytes.NewReader(data), int64(len(data)), Options{Encoding: encoding})
	if err != nil {
		return err.Error()
	}
	var names []string
	for _, z := range entries[1:] {
		names = append(names, z.Name)
	}
	return strings.Join(names, " ")
}

func TestNamesInLegacyCodePages(t *testing.T) {
	const unicodeFlag, russian = 1 << 11, "\xae\xe2\xe7\xf1\xe2"
	for _, c := range []struct {
		encoding string
		header   zip.FileHeader
		want     string
	}{
		{"ibm866", zip.FileHeader{Name: russian}, "отчёт"},
		{" CP866", zip.FileHeader{Name: russian}, "отчёт"},
		{"shift_jis", zip.FileHeader{Name: "\x83\x5c\x83\x74\x83\x67\x5c\x95\x5c"}, "ソフト ソフト/表"}, // 5c is also a backslash
		{"cp936", zip.FileHeader{Name: "\xc4\xbf\xc2\xbc"}, "目录"},                                // valid UTF-8 by chance
		{"cp852", zip.FileHeader{Name: "\x9d\xa2d\xab"}, "Łódź"},
		{"ibm866", zip.FileHeader{Name: "été", Flags: unicodeFlag}, "été"},
		{"ibm866", zip.FileHeader{Name: "a", Extra: []byte("up\x07\x00\x01\x43\xbe\xb7\xe8é")}, "é"},
		{"shift_jis", zip.FileHeader{Name: "\x83"}, "nothing was unpacked: the name \"\ufffd\" is not in that encoding"},
	} {
		if got := read(zipOf(t, c.header), c.encoding); got != c.want {
			t.Errorf("%q in %s: %s, want %s", c.header.Name, c.encoding, got, c.want)
		}
	}
	for _, encoding := range []string{"klingon", "utf-16le", "ibm037", "iso-2022-kr"} {
		if got := read(zipOf(t), encoding); !strings.Contains(got, "is not an encoding") {
			t.Errorf("%s: %s", encoding, got)
		}
	}
}

func TestAnEntryForTheTopFolder(t *testing.T) {
	for _, top := range []string{"/", "./", `\`, ""} {
		if got := read(zipOf(t, zip.FileHeader{Name: top}, zip.FileHeader{Name: "./a"}), ""); got != "a" {
			t.Errorf("%q: %s", top, got)
		}
	}
}

func TestWhat7ZipMakes(t *testing.T) {
	dir, text := t.TempDir(), strings.Repeat("text ", 100)
	if err := os.WriteFile(filepath.Join(dir, "a"), []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	pack := func(name string, options ...string) []byte {
		cmd := exec.CommandContext(t.Context(), lab.Need(t, "7zz", "7zip"), append([]string{"a", name, "a"}, options...)...)
		cmd.Dir = dir
		out, err := cmd.CombinedOutput()
		data, readErr := os.ReadFile(filepath.Join(dir, name))
		if err != nil || readErr != nil {
			t.Fatalf("%v, %v\n%s", err, readErr, out)
		}
		return data
	}
	for _, cipher := range []string{"ZipCrypto", "AES256"} {
		if got := read(pack(cipher+".zip", "-psecret", "-mem="+cipher), ""); !strings.Contains(got, "the zip is encrypted") {
			t.Errorf("%s: %s", cipher, got)
		}
	}
	data := pack("64.zip", "-mm=Deflate64")
	entries, err := Read(bytes.NewReader(data), int64(len(data)), Options{})
	var got strings.Builder
	if err == nil {
		err = entries[1].Unpack(t.Context(), &got, make([]byte, 64))
	}
	if err != nil || got.String() != text {
		t.Errorf("Deflate64: %q, %v", &got, err)
	}
}
