package api

import (
	"context"
	"net/http"
	"net/url"
	"time"

	"roledav/internal/files"
)

func (s *service) attachmentRoutes() {
	answer(s, route{"attach", "POST /attachments", http.StatusCreated, "Tie a file to a page, ticket or article elsewhere"}, s.attach)
	answer(s, route{"listAttachments", "GET /attachments", http.StatusOK, "List the attachments of a file or a node"}, s.attachments)
	act(s, route{"detach", "DELETE /attachments/{id}", http.StatusNoContent, "Revoke an attachment"},
		func(ctx context.Context, in *ByID) error { return s.Files.Detach(ctx, in.ID) })
}

// ByID is the part of a request that names an item of a list.
type ByID struct {
	ID string `path:"id"`
}

type attachment struct {
	ID         string    `json:"id"`
	URL        string    `json:"url" doc:"Whoever holds it can download the file."`
	Node       string    `json:"node"`
	Path       string    `json:"path"`
	Name       string    `json:"name"`
	By         string    `json:"by" doc:"Its maker's user name."`
	ByFullName string    `json:"by_full_name"`
	Created    time.Time `json:"created"`
	Expires    time.Time `json:"expires,omitzero"`
	Downloads  int64     `json:"downloads"`
}

func attachmentOf(ctx context.Context, a files.Attachment) attachment {
	return attachment{
		ID: a.ID, URL: baseURL(ctx) + "/a/" + a.Token + "/" + url.PathEscape(a.Name), Node: a.Node, Path: a.Path, Name: a.Name,
		By: a.By.Name, ByFullName: a.By.FullName, Created: utc(a.Created), Expires: utc(a.Expires), Downloads: a.Downloads,
	}
}

type attachRequest struct {
	Path    string    `json:"path,omitempty"`
	File    string    `json:"file,omitempty" doc:"A file's id, in place of its path."`
	Node    string    `json:"node" doc:"Any text that names the page, ticket or article."`
	Expires time.Time `json:"expires,omitzero" doc:"Never, if left out."`
}

func (s *service) attach(ctx context.Context, in *struct{ Body attachRequest }) (attachment, error) {
	b, attach := in.Body, s.Files.Attach
	if (b.Path == "") == (b.File == "") {
		return attachment{}, badRequest("name the file once: by path, or by its id as file")
	}
	if b.File != "" {
		attach = s.Files.AttachByID
	}
	a, err := attach(ctx, b.Path+b.File, b.Node, b.Expires)
	return attachmentOf(ctx, a), err
}

type attachmentQuery struct {
	Path string `query:"path" doc:"Only those of this file."`
	Node string `query:"node" doc:"Only those of this node."`
	Paging
}

func (s *service) attachments(ctx context.Context, in *attachmentQuery) (List[attachment], error) {
	page, next, err := s.Files.Attachments(ctx, in.Path, in.Node, in.page)
	return listOf(page, next, func(a files.Attachment) attachment { return attachmentOf(ctx, a) }), err
}
