package archive

import (
	"archive/zip"
	"bufio"
	"bytes"
	"cmp"
	"compress/flate"
	"io"
	iofs "io/fs"
	"time"
)

// A Writer streams a zip. Until Close the zip has no directory, so that nobody takes a part for the whole.
type Writer struct {
	out      *bufio.Writer
	counted  countingWriter // in front of out
	deflater *flate.Writer

	run     *zip.Writer
	runOut  redirected
	entries int // in the run
	earlier directory
}

type redirected struct{ io.Writer }

// NewWriter starts a zip, and returns it with its top.
func NewWriter(w io.Writer) (*Writer, *Folder) {
	z := &Writer{out: bufio.NewWriterSize(w, 32<<10)}
	z.counted.w = z.out
	z.deflater, _ = flate.NewWriter(nil, flate.BestSpeed) // a download should not wait for the processor; only a bad level fails
	return z, &Folder{zip: z, taken: zipFolder{}}
}

func (z *Writer) startRun() {
	z.runOut.Writer, z.entries = &z.counted, 0
	z.run = zip.NewWriter(&z.runOut)
	z.run.SetOffset(z.counted.n)
	z.run.RegisterCompressor(zip.Deflate, func(w io.Writer) (io.WriteCloser, error) {
		z.deflater.Reset(w)
		return z.deflater, nil
	})
}

func (z *Writer) endRun() error {
	var closing bytes.Buffer
	z.runOut.Writer = &closing
	if err := z.run.Close(); err != nil {
		return err
	}
	content, records, err := splitRun(closing.Bytes())
	if err == nil {
		_, err = z.counted.Write(content)
	}
	z.run = nil
	return cmp.Or(err, z.earlier.add(records, z.entries))
}

func (z *Writer) create(h *zip.FileHeader) (io.Writer, error) {
	if z.entries == runLength {
		if err := z.endRun(); err != nil {
			return nil, err
		}
	}
	if z.run == nil {
		z.startRun()
	}
	z.entries++
	return z.run.CreateHeader(h)
}

// Close ends the zip.
func (z *Writer) Close() (err error) {
	if z.run == nil {
		z.startRun()
	}
	if z.earlier.entries == 0 {
		err = z.run.Close()
	} else if err = z.endRun(); err == nil {
		err = z.earlier.writeAt(&z.counted, uint64(z.counted.n))
	}
	if err != nil {
		return err
	}
	return z.out.Flush()
}

// Written returns how many bytes the zip has so far.
func (z *Writer) Written() int64 { return z.counted.n }

// FileName returns the name for a zip of one file or folder.
func FileName(member string) string { return portableName(member, true) + ".zip" }

// A Folder is a place in a zip that is being written.
type Folder struct {
	zip    *Writer
	prefix string
	taken  zipFolder
}

func (f *Folder) path(name string) string {
	return f.prefix + f.taken.uniqueName(portableName(name, f.prefix == ""))
}

// AddFolder adds a folder.
func (f *Folder) AddFolder(name string, modified time.Time) (*Folder, error) {
	sub := &Folder{zip: f.zip, prefix: f.path(name) + "/", taken: zipFolder{}}
	_, err := f.zip.create(zipHeader(sub.prefix, modified, iofs.ModeDir|0o755))
	return sub, err
}

// AddFile adds a file, whose content is written before anything else is added.
func (f *Folder) AddFile(name string, modified time.Time) (io.Writer, error) {
	return f.zip.create(zipHeader(f.path(name), modified, 0o644))
}

func zipHeader(name string, modified time.Time, mode iofs.FileMode) *zip.FileHeader {
	// Deflate even for what will not shrink: readers that stream cannot find the end of a stored entry of unknown size.
	h := &zip.FileHeader{Name: name, Method: zip.Deflate, Modified: modified}
	if oldest := time.Date(1980, 1, 2, 0, 0, 0, 0, time.UTC); modified.Before(oldest) {
		h.Modified = oldest // the format knows no earlier year
	}
	h.SetMode(mode)
	return h
}

type countingWriter struct {
	w io.Writer
	n int64
}

func (c *countingWriter) Write(b []byte) (int, error) {
	n, err := c.w.Write(b)
	c.n += int64(n)
	return n, err
}
