package api

import (
	"cmp"
	"context"
	"time"

	"roledav/internal/admin"
	"roledav/internal/files"
)

type rewindRequest struct {
	Path   string `json:"path" minLength:"1"`
	To     string `json:"to" minLength:"1" doc:"RFC 3339, a date and time in the server's zone, or an age such as 2h."`
	By     string `json:"by,omitempty" doc:"Undo this person's changes alone."`
	DryRun bool   `json:"dry_run,omitempty"`
}

type rewindStep struct {
	Action files.RewindAction `json:"action" enum:"undelete,move,content,access,trash,kept,failed"`
	Path   string             `json:"path"`
	Detail string             `json:"detail"`
}

type rewound struct {
	To            time.Time                  `json:"to"`
	Began         time.Time                  `json:"began" doc:"A rewind to this time, by the admin, takes this one back."`
	JournalBegins time.Time                  `json:"journal_begins,omitzero" doc:"Given if that is after the time asked for: nothing earlier is undone."`
	Counts        map[files.RewindAction]int `json:"counts" doc:"How many steps there are of each action."`
	Items         []rewindStep               `json:"items" doc:"The steps: up to 10,000 each of failed and kept, and up to 1,000 of each other action."`
}

func (s *service) rewind(ctx context.Context, in *struct{ Body rewindRequest }) (rewound, error) {
	to, err := admin.ParseTime(in.Body.To, s.Files.Now())
	if err = cmp.Or(s.Files.CheckAdmin(ctx, "rewind"), err); err != nil {
		return rewound{}, err
	}
	steps, listed := []rewindStep{}, map[files.RewindAction]int{}
	done, err := s.Files.Rewind(ctx, in.Body.Path, files.Rewind{To: to, By: in.Body.By, DryRun: in.Body.DryRun, Report: func(step files.RewindStep) {
		limit := 1000
		if step.Action == files.RewindFailed || step.Action == files.RewindKept {
			limit = 10_000
		}
		if listed[step.Action]++; listed[step.Action] <= limit {
			steps = append(steps, rewindStep{step.Action, "/" + step.Path, step.Detail})
		}
	}})
	return rewound{to.UTC(), done.Began.UTC(), utc(done.Begins), done.Counts, steps}, err
}
