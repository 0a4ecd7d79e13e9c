package thumbnail

import "sync"

const cacheBytes = 48 << 20

// A cache has two generations. When the young one holds half of the bytes, the old one
// is dropped; what is asked for meanwhile moves to the young one, and so stays.
type cache struct {
	mu         sync.Mutex
	young, old map[string][]byte
	bytes      int // of young
}

func (c *cache) get(key string) []byte {
	c.mu.Lock()
	young, old := c.young[key], c.old[key]
	c.mu.Unlock()
	if young != nil || old == nil {
		return young
	}
	c.put(key, old)
	return old
}

func (c *cache) put(key string, thumbnail []byte) {
	const perEntry = 100
	size := len(key) + len(thumbnail) + perEntry
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.young == nil || c.bytes+size > cacheBytes/2 {
		c.young, c.old, c.bytes = map[string][]byte{}, c.young, 0
	}
	c.young[key], c.bytes = thumbnail, c.bytes+size
}
