package api

import (
	"bytes"
	"context"
	"net/http"
	"strconv"
	"time"

	"roledav/internal/files"
	"roledav/internal/thumbnail"
)

func (s *service) searchRoutes() {
	answer(s, route{"search", "GET /search", http.StatusOK, "Find files and folders by their name, title or description"}, s.search)
	answer(s, route{"listRecent", "GET /recent", http.StatusOK, "List the files that were changed last"}, s.recent)
	stream(s, route{"getThumbnail", "GET /thumbnail", http.StatusOK, "Get a small JPEG of a picture"}, "image/jpeg", s.thumbnails(thumbnail.New()))
}

type searchQuery struct {
	Q       string    `query:"q" required:"true" doc:"Words in any order and letter case, with or without accents. One with * or ? is a pattern for the whole name."`
	Folders bool      `query:"folders" doc:"Find folders too."`
	Type    string    `query:"type" enum:"folder,document,spreadsheet,presentation,pdf,picture,audio,video,archive,text"`
	Owner   string    `query:"owner" maxLength:"256" doc:"A user name."`
	After   time.Time `query:"after" doc:"Changed at or after this time."`
	Before  time.Time `query:"before" doc:"Changed before this time."`
	Paging
}

func (s *service) search(ctx context.Context, in *searchQuery) (List[File], error) {
	q := files.Query{Words: in.Q, Folders: in.Folders, Type: in.Type, Owner: in.Owner, After: in.After, Before: in.Before}
	page, next, err := s.Files.Find(ctx, q, in.page)
	return filesOf(ctx, page, next), err
}

type recentQuery struct {
	Limit int `query:"limit" minimum:"1" maximum:"1000" default:"100" doc:"The most items to return."`
}

func (s *service) recent(ctx context.Context, in *recentQuery) (List[File], error) {
	page, err := s.Files.Recent(ctx, in.Limit)
	return filesOf(ctx, page, ""), err
}

// thumbnails opens the file for each request, so the cache shows nobody what they could not read.
func (s *service) thumbnails(maker *thumbnail.Maker) func(context.Context, *Target) (http.HandlerFunc, error) {
	return func(ctx context.Context, in *Target) (http.HandlerFunc, error) {
		content, err := s.Files.Open(ctx, in.Path)
		if err != nil {
			return nil, err
		}
		defer content.Close()
		small, err := maker.JPEG(ctx, content.ETag+strconv.FormatInt(content.Size, 10)+in.Path, content.File(), content.Size)
		return func(w http.ResponseWriter, r *http.Request) {
			w.Header().Set("Content-Type", "image/jpeg")
			w.Header().Set("Cache-Control", "private, no-cache")
			w.Header().Set("ETag", content.ETag)
			http.ServeContent(w, r, "", time.Time{}, bytes.NewReader(small))
		}, err
	}
}
