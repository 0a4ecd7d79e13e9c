package store

import (
	"sync"
	"time"
)

// A nameCache spares a listing the reading and sorting of a folder's names while
// the disk says that they are the same. It holds names only: each listing still
// reads every record, and asks the disk about every file that it shows.
type nameCache struct {
	minAge time.Duration

	mu      sync.Mutex
	folders map[Path]folderNames
	bytes   int
}

type folderNames struct {
	state    folderState
	children []child // shared, so never changed
	bytes    int
}

// A folderState changes with every change to a folder's names. No program can set a ctime.
type folderState struct {
	device, inode uint64
	changed       int64
}

const (
	nameCacheBytes = 16 << 20

	// namesMinAge outlasts a tick of any file system's clock. Within one, a second change leaves the ctime as it is.
	namesMinAge = 2 * time.Second
)

// knownChildren is like [Store.children]. The caller must not change the result.
func (s *Store) knownChildren(fd int, folder Path) ([]child, error) {
	asked := time.Now() // the disk's clock, whatever the store's
	if !s.disk(folder).TellsOfChanges() {
		return s.children(fd, folder)
	}
	info, err := s.disk(folder).StatFD(fd, folder.s)
	if err != nil {
		return nil, err
	} else if info.Device != s.disk(folder).Device() && info.Identity.Born == 0 { // a mount inside, and of another kind
		return s.children(fd, folder)
	}
	state := folderState{info.Device, info.Identity.Inode, info.Changed}
	if known, ok := s.nameCache.get(folder); ok && known.state == state {
		return known.children, nil
	}
	children, err := s.children(fd, folder)
	if err == nil && asked.Sub(time.Unix(0, info.Changed)) > s.nameCache.minAge {
		s.nameCache.put(folder, folderNames{state: state, children: children})
	}
	return children, err
}

func (c *nameCache) get(folder Path) (folderNames, bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	known, ok := c.folders[folder]
	return known, ok
}

func (c *nameCache) put(folder Path, names folderNames) {
	const perFolder, perChild = 5 << 10, 32
	names.bytes = perFolder + 2*len(folder.s) + perChild*cap(names.children)
	for _, child := range names.children {
		names.bytes += len(child.path)
	}
	if names.bytes > nameCacheBytes {
		return
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	c.bytes += names.bytes - c.folders[folder].bytes
	c.folders[folder] = names
	for other, known := range c.folders { // in random order
		if c.bytes <= nameCacheBytes {
			return
		}
		if other != folder {
			c.bytes -= known.bytes
			delete(c.folders, other)
		}
	}
}
