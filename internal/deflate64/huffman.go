package deflate64

import (
	"errors"
	"io"
	"math/bits"
)

const (
	maxCodeBits = 15
	tableBits   = 10 // codes up to this length are found in one look-up
)

// A code is a canonical Huffman code (RFC 1951, section 3.2.2).
type code struct {
	table   [1 << tableBits]uint16 // by the next bits: symbol<<4 | length, or 0 for a longer code
	count   [maxCodeBits + 1]int   // of each length
	symbols [maxLiterals]uint16    // in the order of their codes
}

// build reports whether there are enough bit patterns for codes of these lengths.
// One that is left over is an error only when the stream uses it.
func (c *code) build(lengths []uint8) bool {
	*c = code{}
	for _, n := range lengths {
		c.count[n]++
	}
	c.count[0] = 0
	var next, index [maxCodeBits + 2]int
	for n := 1; n <= maxCodeBits; n++ {
		if next[n]+c.count[n] > 1<<n {
			return false
		}
		next[n+1], index[n+1] = (next[n]+c.count[n])<<1, index[n]+c.count[n]
	}
	var symbol uint16
	for _, n := range lengths {
		if n > 0 {
			c.symbols[index[n]] = symbol
			for at := bits.Reverse(uint(next[n])) >> (bits.UintSize - n); n <= tableBits && at < 1<<tableBits; at += 1 << n {
				c.table[at] = symbol<<4 | uint16(n)
			}
			next[n]++
			index[n]++
		}
		symbol++
	}
	return true
}

// A bitReader reads the lowest bit of each byte first. After an error it gives zeros.
type bitReader struct {
	src  io.ByteReader
	bits int
	have int
	end  error // of src, which matters only once bits are missing
	err  error
}

func (b *bitReader) fill(n int) {
	for b.have < n && b.end == nil {
		var next byte
		if next, b.end = b.src.ReadByte(); b.end == nil {
			b.bits |= int(next) << b.have
			b.have += 8
		}
	}
}

func (b *bitReader) fail(err error) {
	if b.err == nil {
		b.err = err
	}
}

// take returns the next n bits, at most 16.
func (b *bitReader) take(n int) int {
	if b.fill(n); b.have < n {
		if errors.Is(b.end, io.EOF) {
			b.fail(io.ErrUnexpectedEOF)
		}
		b.fail(b.end)
		return 0
	}
	value := b.bits & (1<<n - 1)
	b.bits, b.have = b.bits>>n, b.have-n
	return value
}

func (b *bitReader) symbol(c *code) int {
	b.fill(tableBits)
	if found := int(c.table[b.bits&(1<<tableBits-1)]); found != 0 {
		b.take(found & 15)
		return found >> 4
	}
	pattern, first, index := 0, 0, 0
	for _, count := range c.count[1:] {
		if pattern = pattern<<1 | b.take(1); pattern-first < count {
			return int(c.symbols[index+pattern-first])
		}
		first, index = (first+count)<<1, index+count
	}
	b.fail(ErrCorrupt)
	return 0
}
