// Package slashpath relates paths whose names are joined by slashes. The empty path is the top.
// Unlike package path, it cleans nothing.
package slashpath

import "strings"

// Within reports whether path is folder or lies below it. "Bx" is not within "B".
func Within(path, folder string) bool {
	n := len(folder)
	return n == 0 || strings.HasPrefix(path, folder) && (len(path) == n || path[n] == '/')
}

// Parent returns the folder that holds path. The top is its own parent.
func Parent(path string) string { return path[:max(strings.LastIndexByte(path, '/'), 0)] }
