package download

import "time"

// A listing writes thousands of addresses and dates, and the standard library's
// general formatters would take most of its time.

var unreserved = func() (table [256]bool) {
	for _, c := range []byte("abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789-._~/") {
		table[c] = true
	}
	return table
}()

// AppendEscapedPath escapes all that any client could misread. The result is safe in XML too.
func AppendEscapedPath(b []byte, s string) []byte {
	const hex = "0123456789ABCDEF"
	start := 0
	for i := range len(s) {
		if c := s[i]; !unreserved[c] {
			b = append(append(b, s[start:i]...), '%', hex[c>>4], hex[c&15])
			start = i + 1
		}
	}
	return append(b, s[start:]...)
}

// The years that four digits can tell, in Unix seconds. They begin on a Monday.
const firstSecond, lastSecond = -62135596800, 253402300799

// showable brings a time from the disk into those years.
func showable(t time.Time) time.Time {
	return time.Unix(min(max(t.Unix(), firstSecond), lastSecond), 0).UTC()
}

const secondsInDay = 24 * 60 * 60

func setTwo(b []byte, n uint) { b[1], b[0] = byte('0'+n%10), byte('0'+n/10) }

func setYear(b []byte, year int) {
	setTwo(b, uint(year)/100)
	setTwo(b[2:], uint(year)%100)
}

func setClock(b []byte, t time.Time) {
	second := uint(uint64(t.Unix()-firstSecond) % secondsInDay)
	setTwo(b, second/3600)
	setTwo(b[3:], second/60%60)
	setTwo(b[6:], second%60)
}

// AppendHTTPTime writes a time like [net/http.TimeFormat].
func AppendHTTPTime(b []byte, t time.Time) []byte {
	const layout, days, months = "Mon, 02 Jan 2006 15:04:05 GMT", "MonTueWedThuFriSatSun", "JanFebMarAprMayJunJulAugSepOctNovDec"
	t = showable(t)
	year, month, day := t.Date()
	d, m := uint64(t.Unix()-firstSecond)/secondsInDay%7*3, (month-1)*3
	b = append(b, layout...)
	text := (*[len(layout)]byte)(b[len(b)-len(layout):])
	text[0], text[1], text[2] = days[d], days[d+1], days[d+2]
	setTwo(text[5:], uint(day))
	text[8], text[9], text[10] = months[m], months[m+1], months[m+2]
	setYear(text[12:], year)
	setClock(text[17:], t)
	return b
}

// AppendISOTime writes a time like [time.RFC3339].
func AppendISOTime(b []byte, t time.Time) []byte {
	const layout = "2006-01-02T15:04:05Z"
	t = showable(t)
	year, month, day := t.Date()
	b = append(b, layout...)
	text := (*[len(layout)]byte)(b[len(b)-len(layout):])
	setYear(text[:], year)
	setTwo(text[5:], uint(month))
	setTwo(text[8:], uint(day))
	setClock(text[11:], t)
	return b
}
