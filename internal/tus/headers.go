package tus

import (
	"encoding/base64"
	"net/http"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"

	"roledav/internal/files"
	"roledav/internal/refusal"
)

const (
	maxMetadata = 8 << 10 // the longest path takes 5.4 KiB in base64
	maxTags     = 1 << 10
)

func badRequest(format string, args ...any) error {
	return refusal.New(refusal.ErrBadRequest, format, args...)
}

func readBytes(h http.Header, name string) (int64, error) {
	n, err := strconv.ParseUint(strings.Join(h.Values(name), ","), 10, 60) // so that sums of them cannot overflow
	if err != nil {
		return 0, badRequest("%s must be given, as a number of bytes", name)
	}
	return int64(n), nil
}

func readCreation(h http.Header) (asked files.Resumable, err error) {
	if asked.Length, err = readBytes(h, "Upload-Length"); err != nil {
		return asked, err
	}
	asked.Metadata = strings.Join(h.Values("Upload-Metadata"), ",")
	metadata, err := parseMetadata(asked.Metadata)
	if err != nil {
		return asked, err
	}
	if asked.Name = metadata["path"]; asked.Name == "" || strings.HasSuffix(asked.Name, "/") || !utf8.ValidString(asked.Name) {
		return asked, badRequest("Upload-Metadata needs the key path, with the path of a file, such as /Projects/plan.pdf, in UTF-8 and base64")
	}
	if mtime, given := metadata["mtime"]; given {
		whole, _, _ := strings.Cut(mtime, ".")
		seconds, err := strconv.ParseInt(whole, 10, 36)
		if asked.Modified = time.Unix(seconds, 0).UTC(); err != nil {
			return asked, badRequest("mtime in Upload-Metadata is not a time in seconds since 1970")
		}
	}
	return asked, nil
}

// parseMetadata reads a list of keys, each with a space and its value in base64, or with neither.
func parseMetadata(header string) (map[string]string, error) {
	if len(header) > maxMetadata {
		return nil, badRequest("the limit for Upload-Metadata is %d bytes", maxMetadata)
	}
	metadata := map[string]string{}
	for pair := range strings.SplitSeq(header, ",") {
		key, encoded, _ := strings.Cut(strings.TrimSpace(pair), " ")
		value, err := base64.RawStdEncoding.DecodeString(strings.TrimRight(strings.TrimSpace(encoded), "="))
		if _, twice := metadata[key]; err != nil || twice && key != "" {
			return nil, badRequest("Upload-Metadata must name each key once, with its value in base64; %.40q does not fit", key)
		}
		metadata[key] = string(value)
	}
	return metadata, nil
}

// readConditions reads If-Match and If-None-Match, which are kept with the upload.
func readConditions(h http.Header) (*files.Conditions, error) {
	var cond files.Conditions
	for name, tags := range map[string]*[]string{"If-Match": &cond.Match, "If-None-Match": &cond.NoneMatch} {
		list := strings.Join(h.Values(name), ",")
		if len(list) > maxTags {
			return nil, badRequest("the limit for an upload's %s is %d bytes", name, maxTags)
		} else if h.Values(name) != nil {
			*tags = strings.Split(strings.ReplaceAll(list, " ", ""), ",")
		}
	}
	return &cond, nil
}
