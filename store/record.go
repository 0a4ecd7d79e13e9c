package store

import (
	"encoding/binary"
	"hash/crc32"
	"maps"
	"slices"
	"time"

	"roledav/internal/disk"
)

// A Record is what the disk cannot tell of a file or folder. The store keeps
// Flags, Kind and the Details without knowing what they mean.
type Record struct {
	ID       ID
	Owner    string // empty for an unregistered file and for an ordinary folder
	Flags    uint8
	Kind     uint8
	HasProps bool // it has dead properties, so a listing must fetch them

	details *Details // most records have none

	folder  bool
	retired bool // its file was seen to be missing
	noted   bool // retired, and fsck has reported the file that now has its name
	created int64
	size    int64 // as counted in usage
	mtime   int64
	stamp   uint64 // changes with every write

	identity disk.Identity // that its file had

	checksum string // of the content that had this size and mtime
}

// Details are the parts of a record that few files have.
type Details struct {
	Link                                    string
	Title, Description, Language, Publisher string
	Labels                                  map[string]string
	Of                                      ID   // the document that a companion belongs to
	Aside                                   Path // the name of a document that a save has set aside

	deletedFrom string
	deletedBy   string
	deletedAt   int64
}

var noDetails Details

// Details returns the record's details. The caller must not change them.
func (r *Record) Details() *Details {
	if r.details == nil {
		return &noDetails
	}
	return r.details
}

// Edit returns a copy of the details that the record keeps, for the caller to change.
func (r *Record) Edit() *Details {
	d := *r.Details()
	d.Labels = maps.Clone(d.Labels)
	r.details = &d
	return r.details
}

// A stored record is three bytes (state, flags, kind), the id, the stamp, three
// varints (created, size, mtime), the identity if it has one (epoch, birth time,
// inode), the owner, then tagged details, and a CRC-32C.
// Strings have their length in front.
const (
	stateFolder = 1 << iota
	stateRetired
	stateNoted
	stateProps
	stateIdentity
	stateMount
)

const (
	tagLink = iota + 1
	tagTitle
	tagDescription
	tagLanguage
	tagPublisher
	tagLabelName
	tagLabelValue
	tagOf
	tagAside
	tagDeletedFrom
	tagDeletedBy
	tagDeletedAt
)

// tagChecksum comes before the details, so that a record with no other needs none.
const tagChecksum = 0x80

const (
	fixedLen    = 3 + len(ID{}) + 8
	checksumLen = 4
)

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

func (r *Record) encode() []byte {
	var state byte
	for i, set := range [...]bool{r.folder, r.retired, r.noted, r.HasProps, r.identity.Epoch != 0, r.identity.Mount} {
		if set {
			state |= 1 << i
		}
	}
	b := append(make([]byte, 0, 128), state, r.Flags, r.Kind)
	b = binary.BigEndian.AppendUint64(append(b, r.ID[:]...), r.stamp)
	for _, n := range [...]int64{r.created, r.size, r.mtime} {
		b = binary.AppendVarint(b, n)
	}
	if id := r.identity; id.Epoch != 0 {
		b = binary.BigEndian.AppendUint64(binary.BigEndian.AppendUint32(b, id.Epoch), uint64(id.Born))
		b = binary.AppendUvarint(b, id.Inode)
	}
	b = appendString(b, r.Owner)
	if r.checksum != "" {
		b = appendString(append(b, tagChecksum), r.checksum)
	}
	if r.details != nil {
		b = r.details.append(b)
	}
	return seal(b)
}

func seal(b []byte) []byte { return binary.BigEndian.AppendUint32(b, crc32.Checksum(b, castagnoli)) }

// unseal returns what was sealed, or nothing if the checksum is wrong.
func unseal(b []byte) (body []byte, ok bool) {
	end := len(b) - checksumLen
	if end < 0 || crc32.Checksum(b[:end], castagnoli) != binary.BigEndian.Uint32(b[end:]) {
		return nil, false
	}
	return b[:end], true
}

func (d *Details) append(b []byte) []byte {
	add := func(tag byte, value string) {
		if value != "" {
			b = appendString(append(b, tag), value)
		}
	}
	add(tagLink, d.Link)
	add(tagTitle, d.Title)
	add(tagDescription, d.Description)
	add(tagLanguage, d.Language)
	add(tagPublisher, d.Publisher)
	for _, name := range slices.Sorted(maps.Keys(d.Labels)) {
		b = appendString(append(b, tagLabelName), name)
		b = appendString(append(b, tagLabelValue), d.Labels[name])
	}
	if !d.Of.IsZero() {
		add(tagOf, string(d.Of[:]))
	}
	add(tagAside, d.Aside.s)
	add(tagDeletedFrom, d.deletedFrom)
	add(tagDeletedBy, d.deletedBy)
	if d.deletedAt != 0 {
		add(tagDeletedAt, string(binary.AppendVarint(nil, d.deletedAt)))
	}
	return b
}

func appendString(b []byte, s string) []byte {
	return append(binary.AppendUvarint(b, uint64(len(s))), s...)
}

func cutString(b []byte) (value, rest []byte, ok bool) {
	length, n := binary.Uvarint(b)
	if n <= 0 || length > uint64(len(b)-n) {
		return nil, nil, false
	}
	return b[n : n+int(length)], b[n+int(length):], true
}

// decode reads a stored record. A damaged one leaves r zero, so its file falls
// back to the admins. Likely is an owner that it may well have, which saves a listing
// one allocation for each file.
func (r *Record) decode(b []byte, likely string) (ok bool) {
	*r = Record{}
	if b, _ = unseal(b); len(b) < fixedLen {
		return false
	}
	if ok = r.decodeFields(b, likely); !ok {
		*r = Record{}
	}
	return ok
}

func (r *Record) decodeFields(b []byte, likely string) bool {
	r.folder, r.retired, r.noted, r.HasProps = b[0]&stateFolder != 0, b[0]&stateRetired != 0, b[0]&stateNoted != 0, b[0]&stateProps != 0
	r.Flags, r.Kind, r.ID, r.stamp = b[1], b[2], ID(b[3:]), binary.BigEndian.Uint64(b[fixedLen-8:])
	state, b := b[0], b[fixedLen:]
	var numbers [3]int64
	for i := range numbers {
		var n int
		if numbers[i], n = binary.Varint(b); n <= 0 {
			return false
		}
		b = b[n:]
	}
	r.created, r.size, r.mtime = numbers[0], numbers[1], numbers[2]
	if state&stateIdentity != 0 {
		const inodeAt = 4 + 8
		inode, n := binary.Uvarint(b[min(inodeAt, len(b)):])
		if n <= 0 {
			return false
		}
		r.identity = disk.Identity{Epoch: binary.BigEndian.Uint32(b), Born: int64(binary.BigEndian.Uint64(b[4:])), Inode: inode, Mount: state&stateMount != 0}
		b = b[inodeAt+n:]
	}
	owner, b, ok := cutString(b)
	if r.Owner = likely; string(owner) != likely {
		r.Owner = string(owner)
	}
	if ok && len(b) > 0 && b[0] == tagChecksum {
		var sum []byte
		sum, b, ok = cutString(b[1:])
		r.checksum = string(sum)
	}
	if ok && len(b) > 0 {
		r.details = new(Details)
		ok = r.details.decode(b)
	}
	return ok && !r.ID.IsZero()
}

func (d *Details) decode(b []byte) bool {
	var label string
	for len(b) > 0 {
		raw, rest, ok := cutString(b[1:])
		if !ok {
			return false
		}
		switch value := string(raw); b[0] {
		case tagLink:
			d.Link = value
		case tagTitle:
			d.Title = value
		case tagDescription:
			d.Description = value
		case tagLanguage:
			d.Language = value
		case tagPublisher:
			d.Publisher = value
		case tagLabelName:
			label = value
		case tagLabelValue:
			if d.Labels == nil {
				d.Labels = map[string]string{}
			}
			d.Labels[label] = value
		case tagOf:
			copy(d.Of[:], raw)
		case tagAside:
			d.Aside = Path{value}
		case tagDeletedFrom:
			d.deletedFrom = value
		case tagDeletedBy:
			d.deletedBy = value
		case tagDeletedAt:
			d.deletedAt = decodeCount(raw)
		default:
			return false
		}
		b = rest
	}
	return true
}

// nanos is t.UnixNano for any time that a file may have: beyond the years 1678
// to 2262 it wraps, which is harmless where times are only compared.
func nanos(t time.Time) int64 { return t.Unix()*1e9 + int64(t.Nanosecond()) }
