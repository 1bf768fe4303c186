//go:build chaos && unix

package chaos

import (
	"errors"
	"fmt"
	"io/fs"
	"math/rand/v2"
	"os"
	"path/filepath"
	"testing"
)

// store is the server's directory.
type store struct {
	t   *testing.T
	dir string
}

// storeCopy maps the paths of a store's files to their contents.
type storeCopy map[string][]byte

// files passes over those that a running server removes meanwhile.
func (s store) files(under string) (paths []string) {
	check(s.t, filepath.WalkDir(under, func(path string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() {
			paths = append(paths, path)
		}
		if errors.Is(err, fs.ErrNotExist) {
			return nil
		}
		return err
	}))
	return paths
}

// queueFiles lists the files of all streams, whether or not the server can read them.
func (s store) queueFiles() []string {
	return s.files(filepath.Join(s.dir, "jetstream", "$G", "streams"))
}

// copy is a backup of a running server, so its files may be of different moments.
func (s store) copy() storeCopy {
	files := storeCopy{}
	for _, path := range s.files(s.dir) {
		if data, err := os.ReadFile(path); !errors.Is(err, fs.ErrNotExist) {
			check(s.t, err)
			files[path] = data
		}
	}
	return files
}

func (s store) replace(files storeCopy) {
	check(s.t, os.RemoveAll(s.dir))
	for path, data := range files {
		check(s.t, os.MkdirAll(filepath.Dir(path), 0o700))
		check(s.t, os.WriteFile(path, data, 0o600))
	}
}

// damage spoils one file of a queue, and says how.
func (s store) damage(random *rand.Rand) (how string) {
	paths := s.queueFiles()
	if len(paths) == 0 {
		return "the store has no queue"
	}
	// Messages are few of the files but most of the bytes, so they get half of the damage.
	blocks, err := filepath.Glob(filepath.Join(s.dir, "jetstream", "$G", "streams", "*", "msgs", "*.blk"))
	check(s.t, err)
	if random.IntN(2) == 0 && len(blocks) > 0 {
		paths = blocks
	}
	path := pick(random, paths...)
	data, err := os.ReadFile(path)
	check(s.t, err)
	at := int(random.Float64() * float64(len(data)))
	where := fmt.Sprintf("%s at byte %d of %d", path, at, len(data))
	switch kind := random.IntN(4); {
	case kind == 0 || len(data) == 0:
		check(s.t, os.Remove(path))
		return "removed " + path
	case kind == 1:
		data, how = data[:at], "cut "
	case kind == 2:
		clear(data[at:min(at+4096, len(data))])
		how = "zeroed a page of "
	default:
		data[at] ^= 1 << random.IntN(8)
		how = "flipped a bit of "
	}
	check(s.t, os.WriteFile(path, data, 0o600))
	return how + where
}
