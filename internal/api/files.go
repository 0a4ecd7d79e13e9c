package api

import (
	"context"
	"fmt"
	"math"
	"net/http"
	"time"

	"roledav/authz"
	"roledav/internal/files"
)

func (s *service) fileRoutes() {
	answer(s, route{"getFile", "GET /files", http.StatusOK, "Describe a file, or a folder with its items by name"}, s.file)
	answer(s, route{"changeFile", "PATCH /files", http.StatusOK, "Change a file's record, the files in a folder, or a folder's default flags"}, s.changeFile)
	answer(s, route{"listActivity", "GET /files/activity", http.StatusOK, "List what has happened to a file"}, s.activity)
	answer(s, route{"getLabelChoices", "GET /files/labels", http.StatusOK, "Say to which values the user may change a file's labels"}, s.labelChoices)
}

// Target is the part of a request that names one file or folder.
type Target struct {
	Path string `query:"path" required:"true" doc:"What follows /dav. The leading slash is optional."`
}

// A File describes a file or a folder.
type File struct {
	ID            string             `json:"id" doc:"Permanent. Empty for a folder or an unregistered file."`
	Path          string             `json:"path" doc:"By the innermost root."`
	Name          string             `json:"name"`
	Folder        bool               `json:"folder"`
	Size          int64              `json:"size"`
	Modified      time.Time          `json:"modified"`
	Created       time.Time          `json:"created,omitzero"`
	Type          string             `json:"type" doc:"The media type, by the extension."`
	ETag          string             `json:"etag"`
	Owner         string             `json:"owner" doc:"A user name. Empty for a folder or an unregistered file."`
	OwnerFullName string             `json:"owner_full_name"`
	Flags         []string           `json:"flags" enum:"view,attach,full"`
	Link          authz.Audience     `json:"link" doc:"The file's own setting: private, protected, public or empty."`
	LinkInForce   authz.Audience     `json:"link_in_force" doc:"The same, with the defaults applied."`
	URL           string             `json:"url" doc:"The link that follows the file wherever it moves."`
	Labels        map[string]string  `json:"labels"`
	Title         string             `json:"title"`
	Description   string             `json:"description"`
	Language      string             `json:"language"`
	Publisher     string             `json:"publisher"`
	Temporary     bool               `json:"temporary" doc:"Whether a program left it there, as it does a lock file."`
	Locks         []lock             `json:"locks"`
	Can           []authz.Permission `json:"can" doc:"The user's permissions on it. For a folder, file.add and folder.add mean in it."`
}

func fileOf(ctx context.Context, i files.Info) File {
	f := File{
		ID: i.ID, Path: i.Path, Name: i.Name, Folder: i.Folder, Size: i.Size,
		Modified: utc(i.Modified), Created: utc(i.Created), Type: i.Type, ETag: i.ETag,
		Owner: i.Owner.Name, OwnerFullName: i.Owner.FullName,
		Flags: i.Flags.Words(), Link: i.Link, LinkInForce: i.LinkInForce, Labels: orEmptyMap(i.Labels),
		Title: i.Title, Description: i.Description, Language: i.Language, Publisher: i.Publisher,
		Temporary: i.Temporary, Locks: each(i.Locks, lockOf), Can: orEmpty(i.Can),
	}
	if i.ID != "" && !i.Folder {
		f.URL = baseURL(ctx) + "/f/" + i.ID
	}
	return f
}

func filesOf(ctx context.Context, page []files.Info, next string) List[File] {
	return listOf(page, next, func(i files.Info) File { return fileOf(ctx, i) })
}

type fileOrFolder struct {
	File
	FolderFlags
	Items []File  `json:"items,omitzero" doc:"Only for a folder."`
	Next  *string `json:"next,omitzero" nullable:"false" doc:"Only for a folder: the cursor of the next page; empty on the last."`
}

type placeQuery struct {
	Path string `query:"path" default:"/" doc:"What follows /dav. The leading slash is optional."`
	Paging
}

func (s *service) file(ctx context.Context, in *placeQuery) (fileOrFolder, error) {
	info, err := s.Files.Describe(ctx, in.Path)
	out := fileOrFolder{File: fileOf(ctx, info)}
	if err != nil || !info.Folder {
		return out, err
	}
	if out.FolderFlags, err = s.folderFlags(ctx, in.Path); err != nil {
		return out, err
	}
	page, next, err := s.Files.List(ctx, in.Path, in.page)
	list := filesOf(ctx, page, next)
	out.Items, out.Next = list.Items, &list.Next
	return out, err
}

type activity struct {
	At         time.Time `json:"at"`
	By         string    `json:"by" doc:"A user name; empty for a visitor who had not logged in."`
	ByFullName string    `json:"by_full_name"`
	Action     string    `json:"action"`
	Detail     string    `json:"detail"`

	key string
}

type fileListQuery struct {
	Target
	Paging
}

func (s *service) activity(ctx context.Context, in *fileListQuery) (List[activity], error) {
	events, err := s.Files.Activity(ctx, in.Path)
	all := make([]activity, len(events))
	for i, e := range events {
		// Counting from the oldest keeps a cursor in place when more happens.
		key := fmt.Sprintf("%s%08x", newestFirst(e.At), math.MaxInt32-len(events)+i)
		all[i] = activity{At: utc(e.At), By: e.By.Name, ByFullName: e.By.FullName, Action: e.Action, Detail: e.Detail, key: key}
	}
	return cut(all, in.Paging, func(a activity) string { return a.key }), err
}

type labelChoices struct {
	Choices map[string][]string `json:"choices" doc:"For each label, the values to which the user may change it."`
}

func (s *service) labelChoices(ctx context.Context, in *Target) (labelChoices, error) {
	choices, err := s.Files.LabelChoices(ctx, in.Path)
	return labelChoices{listsOf(choices)}, err
}

// listsOf copies a map of lists, with no nil in it.
func listsOf(m map[string][]string) map[string][]string {
	lists := map[string][]string{}
	for name, values := range m {
		lists[name] = orEmpty(values)
	}
	return lists
}
