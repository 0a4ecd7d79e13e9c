package store

import (
	"cmp"
	"hash/maphash"
	"slices"
	"sync"
	"time"

	"roledav/internal/casefold"
)

// The records know every name that the store has made. A spellingCache finds those
// that were put on the disk directly, without reading a folder for each new file in it.
// It is only a hint: what it names is then looked for on the disk.
type spellingCache struct {
	mu      sync.Mutex
	folders map[Path]spellings
	names   int
}

const (
	// spellingsLast is how long a name that was put on the disk may be found only as it is spelled there.
	spellingsLast = time.Second

	maxCachedSpellings = 250_000
	perFolderSpellings = 64 // what a folder itself counts for
)

// spellings are the names in a folder, in the order of the hashes of their keys.
type spellings struct {
	read  time.Time
	seed  maphash.Seed
	names []hashedName
}

type hashedName struct {
	hash uint64
	name string
}

func (n hashedName) compare(hash uint64) int { return cmp.Compare(n.hash, hash) }

// of returns the names that differ from name at most in letter case, in order.
func (sp spellings) of(name string) (found []string) {
	if len(sp.names) == 0 {
		return nil
	}
	hash := maphash.String(sp.seed, casefold.Key(name))
	i, _ := slices.BinarySearchFunc(sp.names, hash, hashedName.compare)
	for ; i < len(sp.names) && sp.names[i].hash == hash; i++ {
		if casefold.Equal(sp.names[i].name, name) {
			found = append(found, sp.names[i].name)
		}
	}
	slices.Sort(found)
	return found
}

// readSpellings reads a folder's names from the disk.
func (s *Store) readSpellings(dir Path) (spellings, error) {
	sp := spellings{read: time.Now(), seed: s.seed} // the disk's clock, whatever the store's
	names, err := s.names(dir)
	if err != nil {
		return sp, err
	}
	if dir.s == "" {
		for _, v := range s.volumes[1:] {
			names = append(names, v.top.s)
		}
	}
	sp.names = make([]hashedName, len(names))
	for i, name := range names {
		sp.names[i] = hashedName{maphash.String(sp.seed, casefold.Key(name)), name}
	}
	slices.SortFunc(sp.names, func(a, b hashedName) int { return a.compare(b.hash) })
	s.spellings.put(dir, sp)
	return sp, nil
}

// recentSpellings returns the spellings of a name that a folder had a moment ago.
func (s *Store) recentSpellings(dir Path, name string) []string {
	sp := s.spellings.get(dir)
	if time.Since(sp.read) > spellingsLast {
		sp, _ = s.readSpellings(dir) // a folder that is missing or cannot be read has none
	}
	return sp.of(name)
}

func (c *spellingCache) get(dir Path) spellings {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.folders[dir]
}

func (c *spellingCache) put(dir Path, sp spellings) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if old, known := c.folders[dir]; known {
		c.names -= perFolderSpellings + len(old.names)
	}
	if c.folders == nil || c.names > maxCachedSpellings { // they are good for a second, so little is lost
		c.folders, c.names = map[Path]spellings{}, 0
	}
	c.folders[dir] = sp
	c.names += perFolderSpellings + len(sp.names)
}
