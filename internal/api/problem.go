package api

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"strings"

	"github.com/danielgtaylor/huma/v2"
	"github.com/danielgtaylor/huma/v2/validation"

	"roledav/internal/credential"
	"roledav/internal/refusal"
)

// A problem is an error as RFC 9457 describes it.
type problem struct {
	Type   string `json:"type" doc:"Always about:blank: the status says what kind of error it is."`
	Title  string `json:"title" doc:"The name of the status."`
	Status int    `json:"status"`
	Detail string `json:"detail" doc:"One line that can be shown to the user."`
}

const problemType = "application/problem+json"

func newProblem(status int, detail string) *problem {
	return &problem{Type: "about:blank", Title: http.StatusText(status), Status: status, Detail: detail}
}

func badRequest(format string, args ...any) *problem {
	return newProblem(http.StatusBadRequest, fmt.Sprintf(format, args...))
}

func (p *problem) Error() string             { return p.Detail }
func (p *problem) GetStatus() int            { return p.Status }
func (p *problem) ContentType(string) string { return problemType }

func (p *problem) write(w http.ResponseWriter) {
	w.Header().Set("Content-Type", problemType)
	w.Header().Set("X-Content-Type-Options", "nosniff")
	w.WriteHeader(p.Status)
	_ = json.NewEncoder(w).Encode(p) // the client has gone
}

// Problem answers with an error in the API's form.
func Problem(w http.ResponseWriter, status int, text string) { newProblem(status, text).write(w) }

// problemFor says what the user may know of an error, and logs one that is the server's own fault.
func problemFor(ctx context.Context, log *slog.Logger, operation string, err error) *problem {
	if p, ok := errors.AsType[*problem](err); ok {
		return p
	}
	switch {
	case errors.Is(err, credential.ErrInvalid):
		return newProblem(http.StatusBadRequest, err.Error())
	case errors.Is(err, credential.ErrRefused):
		return newProblem(http.StatusForbidden, err.Error())
	}
	p := newProblem(refusal.Status(err))
	if p.Status == http.StatusInternalServerError && ctx.Err() == nil {
		log.ErrorContext(ctx, "a request failed", "operation", operation, "error", err)
	}
	return p
}

// maxFaults is how many faults of one request its answer names.
const maxFaults = 10

// fromHuma words the faults that huma finds in a request. All bad input is 400, as it is in WebDAV.
func fromHuma(status int, text string, faults ...error) huma.StatusError {
	if status == http.StatusUnprocessableEntity {
		status = http.StatusBadRequest
	}
	var lines []string
	for _, fault := range faults[:min(len(faults), maxFaults)] {
		d, ok := errors.AsType[*huma.ErrorDetail](fault)
		switch {
		case !ok:
		case d.Message == validation.MsgUnexpectedProperty:
			lines = append(lines, d.Location+": there is no such field")
		default:
			lines = append(lines, d.Location+": "+d.Message)
		}
	}
	if len(lines) > 0 {
		text = strings.Join(lines, "; ")
	}
	return newProblem(status, text)
}
