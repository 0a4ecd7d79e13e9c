package media

import "strings"

// Groups are the sorts of file by which people narrow a search.
var Groups = []string{"document", "spreadsheet", "presentation", "pdf", "picture", "audio", "video", "archive", "text"}

// groupWords tells a media type's group by a part of its name. The first row that fits counts.
var groupWords = [][2]string{
	{"document", "msword ms-word wordprocessingml opendocument.text /rtf"},
	{"spreadsheet", "ms-excel spreadsheet /csv /tab-separated"},
	{"presentation", "powerpoint presentation"},
	{"pdf", "/pdf"}, {"picture", "image/"}, {"audio", "audio/"}, {"video", "video/"},
	{"archive", "/zip /gzip /x-tar /x-7z /x-xz /x-bzip2 vnd.rar"},
	{"text", "text/ /json /xml /yaml /toml"},
}

var groupsByExtension = func() map[string]string {
	groups := map[string]string{}
	for extension, mediaType := range mediaTypes {
		for _, row := range groupWords {
			for word := range strings.FieldsSeq(row[1]) {
				if groups[extension] == "" && strings.Contains(mediaType, word) {
					groups[extension] = row[0]
				}
			}
		}
	}
	return groups
}()

// Group returns which of the [Groups] a name's extension belongs to, if any.
func Group(name string) string {
	if dot := strings.LastIndexByte(name, '.'); dot >= 0 {
		return groupsByExtension[strings.ToLower(name[dot+1:])]
	}
	return ""
}
