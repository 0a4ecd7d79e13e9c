// Package tus speaks version 1.0 of the tus protocol for resumable uploads, with the
// extensions creation, creation-with-upload, termination and expiration. It turns
// requests into calls of package files, and knows nothing of logins or permissions.
package tus

import (
	"cmp"
	"context"
	"errors"
	"io"
	"mime"
	"net/http"
	"strconv"
	"strings"

	"roledav/internal/files"
	"roledav/internal/refusal"
	"roledav/store"
)

const (
	version  = "1.0.0"
	bodyType = "application/offset+octet-stream"
)

// A Handler serves the uploads of whoever is in each request's context. The zero value is ready, and must not be copied.
type Handler struct{ running running }

// A call is one request.
type call struct {
	*http.Request
	w       http.ResponseWriter
	files   *files.Service
	running *running
}

// Announce sets the header that tus wants in every answer. Call it before a login can be refused.
func Announce(w http.ResponseWriter) { w.Header().Set("Tus-Resumable", version) }

// Options answers OPTIONS, which needs no login.
func Options(w http.ResponseWriter) {
	Announce(w)
	h := w.Header()
	h.Set("Tus-Version", version)
	h.Set("Tus-Extension", "creation,creation-with-upload,termination,expiration")
	w.WriteHeader(http.StatusNoContent)
}

// Serve answers a request to the endpoint, which is the URL at which uploads are made, or
// to the upload below it with an id. If it returns an error, the caller answers with that.
func (h *Handler) Serve(w http.ResponseWriter, request *http.Request, fs *files.Service, endpoint, idText string) error {
	Announce(w)
	w.Header().Set("Cache-Control", "no-store")
	r := &call{request, w, fs, &h.running}
	method := r.Method
	if method == http.MethodPost { // for clients and proxies that know no PATCH; a GET must stay harmless
		method = cmp.Or(r.Header.Get("X-HTTP-Method-Override"), method)
	}
	switch {
	case method == http.MethodOptions:
		Options(w)
		return nil
	case idText == "" && method != http.MethodPost:
		w.Header().Set("Allow", "OPTIONS, POST")
		return refusal.New(refusal.ErrMethod, "an upload is made by POST")
	case idText != "" && method != http.MethodHead && method != http.MethodPatch && method != http.MethodDelete:
		w.Header().Set("Allow", "OPTIONS, HEAD, PATCH, DELETE")
		return refusal.New(refusal.ErrMethod, "an upload takes HEAD, PATCH and DELETE")
	case r.Header.Get("Tus-Resumable") != version:
		w.Header().Set("Tus-Version", version)
		return refusal.New(refusal.ErrPrecondition, "send the header Tus-Resumable: %s", version)
	case idText == "":
		return r.create(endpoint)
	}
	id, err := store.ParseID(idText)
	if err != nil {
		return refusal.ErrNotFound
	}
	if method == http.MethodPatch {
		return r.patch(id)
	}
	if err := r.takeOver(id); err != nil {
		return err
	}
	if method == http.MethodHead {
		return r.head(id)
	}
	if err := r.files.EndResumable(r.Context(), id); err != nil {
		return err
	}
	w.WriteHeader(http.StatusNoContent)
	return nil
}

func (r *call) create(endpoint string) error {
	asked, err := readCreation(r.Header)
	if err != nil {
		return err
	}
	withUpload := r.ContentLength != 0 && r.hasUploadBody()
	if !withUpload && !r.bodyIsEmpty() {
		return errBodyType
	}
	cond, err := readConditions(r.Header)
	if err != nil {
		return err
	}
	upload, err := r.files.StartResumable(r.Context(), asked, cond)
	if err != nil {
		return err
	}
	if id := upload.ID; withUpload || upload.Length == 0 {
		if upload, err = r.files.Resume(r.Context(), id, 0, r.Body, r.ContentLength); err != nil {
			// The client never learns its address. If this fails too, it expires.
			_ = r.files.EndResumable(context.WithoutCancel(r.Context()), id)
			return err
		}
	}
	r.w.Header().Set("Location", endpoint+"/"+upload.ID.String())
	answer(r.w, http.StatusCreated, upload)
	return nil
}

func (r *call) head(id store.ID) error {
	upload, err := r.files.Resumable(r.Context(), id)
	if err != nil {
		return err
	}
	r.w.Header().Set("Upload-Length", strconv.FormatInt(upload.Length, 10))
	r.w.Header().Set("Upload-Metadata", upload.Metadata)
	answer(r.w, http.StatusOK, upload)
	return nil
}

var errBodyType = refusal.New(refusal.ErrMediaType, "the body must be sent as %s, with no Content-Encoding", bodyType)

func (r *call) hasUploadBody() bool {
	mediaType, _, _ := mime.ParseMediaType(r.Header.Get("Content-Type"))
	return mediaType == bodyType && strings.EqualFold(cmp.Or(r.Header.Get("Content-Encoding"), "identity"), "identity")
}

// bodyIsEmpty may take a byte from a body of unknown length.
func (r *call) bodyIsEmpty() bool {
	if r.ContentLength >= 0 {
		return r.ContentLength == 0
	}
	_, err := io.ReadFull(r.Body, make([]byte, 1))
	return errors.Is(err, io.EOF)
}

func (r *call) patch(id store.ID) error {
	if !r.hasUploadBody() {
		return errBodyType
	}
	offset, err := readBytes(r.Header, "Upload-Offset")
	if err == nil {
		err = r.takeOver(id)
	}
	if err == nil { // only its maker may stand in the way of the next request
		_, err = r.files.Resumable(r.Context(), id)
	}
	if err != nil {
		return err
	}
	body := r.running.start(id, r.w, r.Request)
	upload, err := func() (files.Resumable, error) {
		defer r.running.end(id, body)
		return r.files.Resume(r.Context(), id, offset, body, r.ContentLength)
	}()
	if err != nil {
		tellExpiry(r.w, upload)
		return err
	}
	answer(r.w, http.StatusNoContent, upload)
	return nil
}

// takeOver stops the request that is writing to an upload, if the user is the upload's maker.
func (r *call) takeOver(id store.ID) error {
	earlier := r.running.get(id)
	if earlier == nil {
		return nil
	}
	if _, err := r.files.Resumable(r.Context(), id); err != nil {
		return err
	}
	earlier.stop(r.Context())
	return nil
}

func answer(w http.ResponseWriter, status int, upload files.Resumable) {
	w.Header().Set("Upload-Offset", strconv.FormatInt(upload.Offset, 10))
	tellExpiry(w, upload)
	w.WriteHeader(status)
}

func tellExpiry(w http.ResponseWriter, upload files.Resumable) {
	if upload.Offset < upload.Length {
		w.Header().Set("Upload-Expires", upload.Expires.UTC().Format(http.TimeFormat))
	}
}
