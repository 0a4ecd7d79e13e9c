package api

import (
	"context"
	"fmt"
	"time"

	"roledav/internal/files"
)

type lock struct {
	Path           string    `json:"path"`
	Holder         string    `json:"holder" doc:"A user name."`
	HolderFullName string    `json:"holder_full_name"`
	Shared         bool      `json:"shared"`
	Deep           bool      `json:"deep" doc:"Whether it covers all below a folder."`
	Expires        time.Time `json:"expires,omitzero"`
	Breakable      bool      `json:"breakable" doc:"Whether you may break it at this path."`

	key string
}

func lockOf(l files.Lock) lock {
	return lock{Path: l.Path, Holder: l.Holder.Name, HolderFullName: l.Holder.FullName, Shared: l.Shared, Deep: l.Deep, Expires: utc(l.Expires),
		Breakable: l.Breakable}
}

func (s *service) locks(ctx context.Context, in *Paging) (List[lock], error) {
	held, err := s.Files.Locks(ctx)
	all, onPath := each(held, lockOf), map[string]int{}
	for i, l := range all {
		onPath[l.Path]++ // a file may have several shared locks
		all[i].key = fmt.Sprintf("%s\x00%08x", l.Path, onPath[l.Path])
	}
	return cut(all, *in, func(l lock) string { return l.key }), err
}

type brokenLocks struct {
	Broken int `json:"broken"`
}

func (s *service) breakLocks(ctx context.Context, in *Target) (brokenLocks, error) {
	n, err := s.Files.BreakLocks(ctx, in.Path)
	return brokenLocks{n}, err
}
