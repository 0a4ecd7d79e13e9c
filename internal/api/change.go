package api

import (
	"context"
	"reflect"

	"roledav/authz"
	"roledav/internal/files"
)

type fileChange struct {
	Flags       patch[[]string]   `json:"flags" required:"false" doc:"Any of view, attach and full. They replace the present ones."`
	Owner       patch[string]     `json:"owner" required:"false" doc:"A user name."`
	Link        patch[string]     `json:"link" required:"false" doc:"private, protected or public; empty follows the default."`
	Labels      map[string]string `json:"labels" required:"false" doc:"Labels that are left out keep their values."`
	Title       patch[string]     `json:"title" required:"false"`
	Description patch[string]     `json:"description" required:"false"`
	Language    patch[string]     `json:"language" required:"false"`
	Publisher   patch[string]     `json:"publisher" required:"false"`

	DefaultFlags patch[[]string] `json:"default_flags" required:"false" doc:"For a folder, by an admin: the flags of new files at and below it. Null unsets them."`
}

type changeRequest struct {
	Target
	Recursive bool `query:"recursive" doc:"Change every file at or below the path on which the user has the right."`
	Body      fileChange
}

// FolderFlags are the flags that a folder gives to new files.
type FolderFlags struct {
	DefaultFlags *[]string `json:"default_flags,omitempty" nullable:"false" doc:"Only for a folder that has its own."`
	InForce      *[]string `json:"default_flags_in_force,omitempty" nullable:"false" doc:"Those of the nearest folder that has some, if any does."`
}

func (s *service) folderFlags(ctx context.Context, path string) (FolderFlags, error) {
	words := func(flags *authz.Flags) *[]string {
		if flags == nil {
			return nil
		}
		return new(flags.Words())
	}
	own, inForce, err := s.Files.DefaultFlags(ctx, path)
	return FolderFlags{words(own), words(inForce)}, err
}

type changedFile struct {
	File
	FolderFlags
	Changed *int `json:"changed,omitempty" nullable:"false" doc:"With recursive: how many files were changed."`
	Skipped *int `json:"skipped,omitempty" nullable:"false" doc:"With recursive: how many the user sees and may not change."`
}

func (s *service) changeFile(ctx context.Context, in *changeRequest) (out changedFile, err error) {
	b := in.Body
	change := files.Change{
		Owner: b.Owner.value, Labels: b.Labels,
		Title: b.Title.value, Description: b.Description.value, Language: b.Language.value, Publisher: b.Publisher.value,
	}
	if change.Flags, err = parseFlags(b.Flags.value); err != nil {
		return out, err
	}
	if change.Link, err = parseAudience(b.Link.value); err != nil {
		return out, err
	}
	changesFiles, setsDefault := !reflect.ValueOf(change).IsZero(), b.DefaultFlags.value != nil
	switch {
	case !in.Recursive && !setsDefault:
		info, err := s.Files.Change(ctx, in.Path, change)
		return changedFile{File: fileOf(ctx, info)}, err
	case in.Recursive && !changesFiles:
		return out, badRequest("say what to change in the files, such as flags")
	case !in.Recursive && changesFiles:
		return out, badRequest("default_flags are a folder's, and the rest is a file's; add recursive=true to change the files in the folder too")
	case setsDefault:
		err = s.setDefaultFlags(ctx, in.Path, b.DefaultFlags.value)
	}
	if in.Recursive && err == nil {
		var count files.Changed
		count, err = s.Files.ChangeTree(ctx, in.Path, change)
		out.Changed, out.Skipped = &count.Files, &count.Skipped
	}
	if err != nil {
		return out, err
	}
	info, err := s.Files.Describe(ctx, in.Path)
	if out.File = fileOf(ctx, info); err == nil && info.Folder {
		out.FolderFlags, err = s.folderFlags(ctx, in.Path)
	}
	return out, err
}

// setDefaultFlags tells null, which unsets them, from the empty list, which makes new files private.
func (s *service) setDefaultFlags(ctx context.Context, path string, words *[]string) error {
	if *words == nil {
		words = nil
	}
	flags, err := parseFlags(words)
	if err != nil {
		return err
	}
	return s.Files.SetDefaultFlags(ctx, path, flags)
}
