package api

import (
	"context"
	"net/http"
	"time"

	"roledav/authz"
	"roledav/internal/download"
	"roledav/internal/files"
)

func (s *service) historyRoutes() {
	answer(s, route{"listVersions", "GET /versions", http.StatusOK, "List a file's earlier contents"}, s.versions)
	stream(s, route{"getVersion", "GET /versions/{id}/content", http.StatusOK, "Download a version"}, "*/*", s.versionContent)
	answer(s, route{"restoreVersion", "POST /versions/{id}/restore", http.StatusOK, "Make a version the file's content again"}, s.restoreVersion)
	act(s, route{"removeVersion", "DELETE /versions/{id}", http.StatusNoContent, "Remove a version for good"},
		func(ctx context.Context, in *ByID) error { return s.Files.RemoveVersion(ctx, in.ID) })

	answer(s, route{"listTrash", "GET /trash", http.StatusOK, "List deleted files and folders"}, s.trash)
	answer(s, route{"restore", "POST /trash/{id}/restore", http.StatusOK, "Bring back a deleted file or folder, overwriting nothing"}, s.restore)
	act(s, route{"purge", "DELETE /trash/{id}", http.StatusNoContent, "Remove a deleted file or folder for good"},
		func(ctx context.Context, in *ByID) error { return s.Files.Purge(ctx, in.ID) })
}

type version struct {
	ID         string    `json:"id"`
	Size       int64     `json:"size"`
	Modified   time.Time `json:"modified" doc:"When it was written."`
	Replaced   time.Time `json:"replaced" doc:"When newer content took its place."`
	By         string    `json:"by" doc:"Who replaced it."`
	ByFullName string    `json:"by_full_name"`
}

func (s *service) versions(ctx context.Context, in *fileListQuery) (List[version], error) {
	page, next, err := s.Files.Versions(ctx, in.Path, in.page)
	return listOf(page, next, func(v files.Version) version {
		return version{v.ID, v.Size, utc(v.Modified), utc(v.Replaced), v.By.Name, v.By.FullName}
	}), err
}

func (s *service) versionContent(ctx context.Context, in *ByID) (http.HandlerFunc, error) {
	content, err := s.Files.OpenVersion(ctx, in.ID)
	return func(w http.ResponseWriter, r *http.Request) {
		defer content.Close()
		download.ServeNamed(w, r, content, true)
	}, err
}

func (s *service) restoreVersion(ctx context.Context, in *ByID) (File, error) {
	info, err := s.Files.RestoreVersion(ctx, in.ID)
	return fileOf(ctx, info), err
}

type deleted struct {
	ID            string             `json:"id"`
	Path          string             `json:"path" doc:"Where it last was."`
	Name          string             `json:"name"`
	Folder        bool               `json:"folder"`
	Size          int64              `json:"size"`
	Owner         string             `json:"owner"`
	OwnerFullName string             `json:"owner_full_name"`
	By            string             `json:"by" doc:"Who deleted it."`
	ByFullName    string             `json:"by_full_name"`
	Deleted       time.Time          `json:"deleted"`
	Can           []authz.Permission `json:"can" doc:"Which of trash.restore and trash.empty the user has."`
}

func (s *service) trash(ctx context.Context, in *Paging) (List[deleted], error) {
	page, next, err := s.Files.Trash(ctx, in.page)
	return listOf(page, next, func(d files.Deleted) deleted {
		return deleted{
			ID: d.ID, Path: d.Path, Name: d.Name, Folder: d.Folder, Size: d.Size, Owner: d.Owner.Name, OwnerFullName: d.Owner.FullName,
			By: d.By.Name, ByFullName: d.By.FullName, Deleted: utc(d.At), Can: orEmpty(d.Can),
		}
	}), err
}

type restoreTarget struct {
	To string `json:"to,omitempty" doc:"Its new path; where it was, if left out."`
}

type restoreRequest struct {
	ByID
	Body *restoreTarget
}

func (s *service) restore(ctx context.Context, in *restoreRequest) (File, error) {
	to := ""
	if in.Body != nil {
		to = in.Body.To
	}
	info, err := s.Files.Restore(ctx, in.ID, to)
	return fileOf(ctx, info), err
}
