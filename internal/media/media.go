// Package media owns the table of media types. It looks at names, never at files.
package media

import "strings"

// mediaTypes is fixed, and not read from the machine, because policies limit by
// type: the same configuration must give the same rights everywhere.
var mediaTypes = func() map[string]string {
	const office, openDocument = "application/vnd.openxmlformats-officedocument.", "application/vnd.oasis.opendocument."
	byType := map[string]string{
		"text/plain": "txt text log ini conf", "text/csv": "csv", "text/tab-separated-values": "tsv", "text/markdown": "md markdown",
		"text/html": "html htm", "text/css": "css", "text/javascript": "js mjs", "text/calendar": "ics", "text/vcard": "vcf",
		"image/jpeg": "jpg jpeg jpe jfif", "image/png": "png", "image/gif": "gif", "image/webp": "webp", "image/avif": "avif",
		"image/svg+xml": "svg svgz", "image/bmp": "bmp", "image/tiff": "tif tiff", "image/heic": "heic", "image/heif": "heif",
		"image/jxl": "jxl", "image/vnd.microsoft.icon": "ico", "image/vnd.adobe.photoshop": "psd",
		"audio/mpeg": "mp3", "audio/mp4": "m4a", "audio/aac": "aac", "audio/ogg": "ogg oga opus", "audio/wav": "wav", "audio/flac": "flac",
		"video/mp4": "mp4 m4v", "video/webm": "webm", "video/ogg": "ogv", "video/quicktime": "mov", "video/mpeg": "mpg mpeg",
		"video/x-matroska": "mkv", "video/x-msvideo": "avi", "video/x-ms-wmv": "wmv",
		"font/ttf": "ttf", "font/otf": "otf", "font/woff": "woff", "font/woff2": "woff2", "message/rfc822": "eml",
		"application/pdf": "pdf", "application/rtf": "rtf", "application/json": "json", "application/xml": "xml xsl xslt",
		"application/xhtml+xml": "xhtml", "application/yaml": "yaml yml", "application/toml": "toml", "application/postscript": "ps eps",
		"application/epub+zip": "epub", "application/zip": "zip", "application/gzip": "gz tgz", "application/x-tar": "tar",
		"application/x-7z-compressed": "7z", "application/x-xz": "xz", "application/x-bzip2": "bz2", "application/vnd.rar": "rar",
		"application/msword": "doc dot", "application/vnd.ms-excel": "xls xlt", "application/vnd.ms-powerpoint": "ppt pps pot",
		"application/vnd.ms-outlook": "msg", "application/vnd.ms-word.document.macroenabled.12": "docm",
		"application/vnd.ms-excel.sheet.macroenabled.12": "xlsm", "application/vnd.ms-powerpoint.presentation.macroenabled.12": "pptm",
		office + "wordprocessingml.document": "docx", office + "wordprocessingml.template": "dotx",
		office + "spreadsheetml.sheet": "xlsx", office + "spreadsheetml.template": "xltx",
		office + "presentationml.presentation": "pptx", office + "presentationml.slideshow": "ppsx", office + "presentationml.template": "potx",
		openDocument + "text": "odt", openDocument + "text-template": "ott", openDocument + "spreadsheet": "ods",
		openDocument + "spreadsheet-template": "ots", openDocument + "presentation": "odp", openDocument + "presentation-template": "otp",
		openDocument + "graphics": "odg", openDocument + "formula": "odf",
	}
	byExtension := map[string]string{}
	for mediaType, extensions := range byType {
		for extension := range strings.FieldsSeq(extensions) {
			byExtension[extension] = mediaType
		}
	}
	return byExtension
}()

// Type takes a name or a path, and goes by the extension alone. No file is opened to guess.
func Type(name string) string {
	if dot := strings.LastIndexByte(name, '.'); dot >= 0 {
		if t, ok := mediaTypes[strings.ToLower(name[dot+1:])]; ok {
			return t
		}
	}
	return "application/octet-stream"
}

// Types is [Type] for the names of a listing, where one extension often follows itself.
type Types struct{ extension, mediaType string }

// Of is like [Type].
func (t *Types) Of(name string) string {
	if t.extension == "" || !strings.HasSuffix(name, t.extension) {
		t.extension, t.mediaType = "", Type(name)
		if dot := strings.LastIndexByte(name, '.'); dot >= 0 {
			t.extension = name[dot:]
		}
	}
	return t.mediaType
}
