package slurm

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
)

const (
	// privateFolder, in the results directory, holds the tasks' settings and the store of submit's own broker.
	privateFolder = ".slurm"
	// logsFolder, in the results directory, holds a log for each task.
	logsFolder      = "slurm-logs"
	settingsPattern = "tasks-*.json"
)

// BrokerStore returns the folder in which submit's own broker keeps the queue of the results directory dir.
func BrokerStore(dir string) string { return filepath.Join(dir, privateFolder, "broker") }

// Clear deletes what runs on Slurm have kept in dir for resuming. It ignores errors, since leftovers do no harm.
func Clear(dir string) { _ = os.RemoveAll(filepath.Join(dir, privateFolder)) }

// removeSettings deletes the settings that a killed run has left in dir, and reports whether there were any.
func removeSettings(dir string) (found bool) {
	folder := filepath.Join(dir, privateFolder)
	names, _ := fs.Glob(os.DirFS(folder), settingsPattern) // The pattern is valid.
	for _, name := range names {
		_ = os.Remove(filepath.Join(folder, name)) // If it stays, it is still private.
	}
	return len(names) > 0
}

// writeSettings saves the settings under a new name, in a file that only the user can read.
func writeSettings(dir string, s settings) (path string, err error) {
	folder := filepath.Join(dir, privateFolder)
	if err := os.MkdirAll(folder, 0o700); err != nil {
		return "", err
	}
	file, err := os.CreateTemp(folder, settingsPattern)
	if err != nil {
		return "", err
	}
	info, err := file.Stat()
	if err == nil && info.Mode().Perm()&0o077 != 0 {
		err = fmt.Errorf("the file system of %s cannot keep a file private, so others could read the broker's token", dir)
	}
	if err == nil {
		err = json.NewEncoder(file).Encode(s)
	}
	if err = errors.Join(err, file.Close()); err != nil {
		return "", errors.Join(err, os.Remove(file.Name()))
	}
	return file.Name(), nil
}

func readSettings(path string) (s settings, err error) {
	data, err := os.ReadFile(path)
	if err != nil {
		return s, fmt.Errorf("the submit that queued this task has ended, or this node does not share its files: %w", err)
	}
	return s, json.Unmarshal(data, &s)
}

// describeLog quotes the last lines of a task's log.
func describeLog(path string) string {
	const mostBytes, mostLines = 4 << 10, 12
	file, err := os.Open(path)
	if err != nil {
		return fmt.Sprintf("It left no log in %s. The nodes must see that folder, under the same path.", filepath.Dir(path))
	}
	defer file.Close()
	_, _ = file.Seek(-mostBytes, io.SeekEnd) // This fails for a shorter file, which is then read whole.
	end, _ := io.ReadAll(io.LimitReader(file, mostBytes))
	lines := strings.Split(strings.TrimSpace(string(end)), "\n")
	return fmt.Sprintf("The end of %s:\n    %s", path, strings.Join(lines[max(0, len(lines)-mostLines):], "\n    "))
}
