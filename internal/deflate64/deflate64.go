// Package deflate64 decompresses method 9 of the zip format, which Windows
// Explorer chooses for large files. It is DEFLATE (RFC 1951) with a window of
// 64 KiB, two more distance codes, and 16 extra bits on the last length code.
// The package knows nothing of zips or of limits on size.
package deflate64

import (
	"bufio"
	"bytes"
	"errors"
	"io"
	"slices"
)

// Method is the number of this compression in a zip.
const Method = 9

// ErrCorrupt means that the input is not a Deflate64 stream.
var ErrCorrupt = errors.New("the Deflate64 stream is corrupt")

const (
	window      = 64 << 10
	maxLiterals = 288
	endOfBlock  = 256
	lastLength  = 285
)

type reader struct {
	in bitReader

	out  []byte // the last window of what has been read, then what has not
	read int

	last, coded         bool // of the block that is under way
	stored              int  // bytes that are left of a stored block
	literals, distances code
}

// NewReader returns a reader of the decompressed stream. It fits [archive/zip.Decompressor].
func NewReader(r io.Reader) io.ReadCloser {
	return io.NopCloser(&reader{in: bitReader{src: bufio.NewReader(r)}})
}

func (r *reader) Read(p []byte) (int, error) {
	if r.read == len(r.out) && r.in.err == nil {
		r.out = slices.Delete(r.out, 0, max(len(r.out)-window, 0))
		for r.read = len(r.out); len(r.out)-r.read < window && r.in.err == nil; {
			r.step()
		}
	}
	if r.read == len(r.out) {
		return 0, r.in.err
	}
	n := copy(p, r.out[r.read:])
	r.read += n
	return n, nil
}

func (r *reader) step() {
	switch {
	case r.coded:
		r.decodeSymbol()
	case r.stored > 0:
		r.stored--
		r.emit(r.in.take(8))
	case r.last:
		r.in.fail(io.EOF)
	default:
		r.startBlock()
	}
}

func (r *reader) emit(literal int) {
	if r.in.err == nil {
		r.out = append(r.out, byte(literal&0xff))
	}
}

var (
	fixedLiterals = slices.Concat(bytes.Repeat([]byte{8}, 144), bytes.Repeat([]byte{9}, 112), bytes.Repeat([]byte{7}, 24), bytes.Repeat([]byte{8}, 8))
	fixedDistance = bytes.Repeat([]byte{5}, 32)
)

func (r *reader) startBlock() {
	const stored, fixed, dynamic = 0, 1, 2
	valid := false
	r.last = r.in.take(1) == 1
	switch r.in.take(2) {
	case stored:
		r.in.take(r.in.have % 8)
		r.stored = r.in.take(16)
		valid = r.in.take(16) == r.stored^0xffff
	case fixed:
		valid = r.startCoded(fixedLiterals, fixedDistance)
	case dynamic:
		valid = r.readCodes()
	}
	if !valid {
		r.in.fail(ErrCorrupt)
	}
}

func (r *reader) startCoded(literals, distances []uint8) bool {
	r.coded = true
	return r.literals.build(literals) && r.distances.build(distances)
}

// readCodes reads the lengths of a block's two codes, which are themselves coded (RFC 1951, section 3.2.7).
func (r *reader) readCodes() bool {
	literals, distances, given := 257+r.in.take(5), 1+r.in.take(5), 4+r.in.take(4)
	order := [...]int{16, 17, 18, 0, 8, 7, 9, 6, 10, 5, 11, 4, 12, 3, 13, 2, 14, 1, 15}
	var ofLengths [len(order)]uint8
	for _, symbol := range order[:given] {
		ofLengths[symbol] = uint8(r.in.take(3) & 7)
	}
	var lengthCode code
	if !lengthCode.build(ofLengths[:]) {
		return false
	}
	lengths := make([]uint8, 0, literals+distances)
	for len(lengths) < literals+distances && r.in.err == nil {
		var length uint8
		times := 1
		switch symbol := r.in.symbol(&lengthCode); {
		case symbol < 16:
			length = uint8(symbol & 15)
		case symbol == 17:
			times = 3 + r.in.take(3)
		case symbol == 18:
			times = 11 + r.in.take(7)
		case len(lengths) == 0:
			return false
		default:
			length, times = lengths[len(lengths)-1], 3+r.in.take(2)
		}
		for range times {
			lengths = append(lengths, length)
		}
	}
	return len(lengths) == literals+distances && r.startCoded(lengths[:literals], lengths[literals:])
}

func (r *reader) decodeSymbol() {
	var length int
	switch symbol := r.in.symbol(&r.literals); {
	case symbol < endOfBlock:
		r.emit(symbol)
		return
	case symbol == endOfBlock:
		r.coded = false
		return
	case symbol < lastLength:
		length = 3 + r.number(symbol-endOfBlock-1, 4)
	case symbol == lastLength:
		length = 3 + r.in.take(16)
	default:
		r.in.fail(ErrCorrupt)
	}
	from := len(r.out) - 1 - r.number(r.in.symbol(&r.distances), 2)
	if from < 0 {
		r.in.fail(ErrCorrupt)
	}
	for length > 0 && r.in.err == nil { // a match may run on into its own output
		n := min(length, len(r.out)-from)
		r.out, length = append(r.out, r.out[from:from+n]...), length-n
	}
}

// number reads a length or a distance, counted from 0. The first two groups of
// symbols stand for themselves, and each further group takes one more extra bit.
func (r *reader) number(symbol, group int) int {
	if symbol < 2*group {
		return symbol
	}
	extra := symbol/group - 1
	return (group+symbol%group)<<extra + r.in.take(extra)
}
