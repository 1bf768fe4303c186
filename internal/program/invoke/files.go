package invoke

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"

	"github.com/fracsweep/sweep/internal/grid/tomlfile"
	"github.com/fracsweep/sweep/internal/job"
	"github.com/fracsweep/sweep/internal/text/words"
)

const (
	maxFiles = 100_000
	// The program's identity is sent with every batch, so it lists at most this many files one by one.
	maxListedFiles = 16
	maxTemplate    = 64 << 20
)

// countedFile is one of the files that make up the program.
type countedFile struct {
	// name is relative to the grid's folder, unless it was given as an absolute path.
	name, path string
	version    fileVersion
}

// fileVersion is the digest of a file's contents, with the file's stamp from before they were read.
type fileVersion struct {
	stamp  stamp
	digest string
}

type template struct {
	name, text string
	mode       fs.FileMode
}

// Locate finds the program's files beside the grid file, and checks the placeholders against
// the names that a job has. Every error is a *tomlfile.Error.
func (p *Program) Locate(file *tomlfile.File, axes []string) (err error) {
	r := reader{file, file.Top.Get(Table), &p.settings}
	if p.folder, err = filepath.Abs(filepath.Dir(file.Name)); err != nil {
		return r.Refuse(tomlfile.Nowhere, "cannot find the grid file's folder: "+err.Error(), "")
	}
	p.gridPath, p.env = filepath.Join(p.folder, filepath.Base(file.Name)), environment(p.threads)
	names, err := r.listFiles(p)
	if err != nil {
		return err
	}
	for _, name := range names {
		f := countedFile{name: name, path: p.resolve(name)}
		if f.version, err = readVersion(f.path); err != nil {
			return r.Refuse(r.table.Offset, "cannot read a file of the program: "+err.Error(), "make it readable, or identify the program by version")
		}
		p.counted = append(p.counted, f)
	}
	// The templates are read after their digests, so that an edit in between is noticed.
	templates, err := r.match(p, "templates", p.templates)
	if err != nil {
		return err
	}
	for _, name := range slices.DeleteFunc(templates, isFolderName) {
		t, err := readTemplate(name, p.resolve(name))
		if err != nil {
			return r.Refuse(r.table.Get("templates").Offset, "cannot read a template: "+err.Error(), "list only readable text files here, and the others under copy")
		}
		p.templateFiles = append(p.templateFiles, t)
	}
	if p.sharesFile = p.writesSharedFile(axes); p.sharesFile {
		p.notices = append(p.notices, "The jobs may write the same file, so they run one at a time. With copy or templates each job has its own folder.")
	}
	p.identity = p.identify()
	return r.checkPlaceholders(p, axes)
}

func readTemplate(name, path string) (template, error) {
	info, err := os.Stat(path)
	if err != nil {
		return template{}, err
	}
	if info.Size() > maxTemplate {
		return template{}, fmt.Errorf("%s is larger than the limit of %d MiB", name, maxTemplate>>20)
	}
	text, err := os.ReadFile(path)
	return template{name, string(text), info.Mode().Perm()}, err
}

func (s *settings) resolve(name string) string {
	if name = filepath.FromSlash(name); filepath.IsAbs(name) {
		return name
	}
	return filepath.Join(s.folder, name)
}

// listFiles returns the sorted names of the files whose contents identify the program.
func (r reader) listFiles(p *Program) (names []string, err error) {
	if p.copied, err = r.match(p, "copy", p.copy); err != nil || p.version != "" {
		return nil, err
	}
	if err := r.checkMainFile(); err != nil {
		return nil, err
	}
	templates, err := r.match(p, "templates", p.templates)
	if err != nil {
		return nil, err
	}
	if names, err = r.match(p, "files", p.files); err != nil {
		return nil, err
	}
	if p.files == nil {
		for _, argument := range slices.Concat(p.command, slices.Concat(p.before...)) {
			names = append(names, p.fileNamedBy(argument))
		}
		for _, o := range p.outputs { // A command may also name the file that it writes.
			written := p.fileNamedBy(o.file)
			names = slices.DeleteFunc(names, func(name string) bool { return name == written })
		}
	}
	if p.function != "" {
		names = append(names, filepath.ToSlash(filepath.Clean(p.script)))
	}
	names = slices.DeleteFunc(slices.Concat(names, p.copied, templates), func(name string) bool { return name == "" || isFolderName(name) })
	slices.Sort(names)
	return slices.Compact(names), nil
}

// checkMainFile refuses a script or an executable that should be beside the grid, but is not.
func (r reader) checkMainFile() error {
	key, name := "function", r.script
	if r.command != nil {
		key, name = "command", r.fillFolder(r.command[0])
		isElsewhere := filepath.Base(name) == name || filepath.IsAbs(r.command[0])
		if isElsewhere || r.before != nil || strings.Contains(name, "{") {
			return nil
		}
	}
	path := r.resolve(name)
	if _, err := os.Stat(path); errors.Is(err, fs.ErrNotExist) {
		if _, err := os.Stat(path + ".exe"); err != nil {
			return r.Refuse(r.table.Get(key).Offset, fmt.Sprintf("there is no file %s", path), "give its path from the grid file's folder, and build it first if it is compiled")
		}
	}
	return nil
}

// fileNamedBy returns the file within the grid's folder that an argument names, or "".
func (p *Program) fileNamedBy(argument string) string {
	argument = p.fillFolder(argument)
	_, value, _ := strings.Cut(argument, "=")
	for _, candidate := range []string{argument, value, argument + ".exe"} {
		path := p.resolve(candidate)
		name, err := filepath.Rel(p.folder, path)
		if err != nil || !filepath.IsLocal(name) || path == p.gridPath {
			continue
		}
		if info, err := os.Stat(path); err == nil && info.Mode().IsRegular() {
			return filepath.ToSlash(name)
		}
	}
	return ""
}

func isFolderName(name string) bool { return strings.HasSuffix(name, "/") }

// match lists the files and folders that some patterns match, with all that those folders hold.
// The name of a folder ends in a slash.
func (r reader) match(p *Program, key string, patterns []string) (names []string, err error) {
	for _, pattern := range patterns {
		before := len(names)
		// The folder's own name may have characters that are special in a pattern.
		base, rest := p.folder, filepath.ToSlash(filepath.Clean(strings.TrimPrefix(pattern, "{"+GridDir+"}/")))
		prefix := ""
		for strings.HasPrefix(rest, "../") {
			prefix, rest = prefix+"../", rest[3:]
		}
		if filepath.IsAbs(rest) {
			prefix = filepath.VolumeName(rest) + "/"
			rest = rest[len(prefix):]
		}
		if prefix != "" {
			base = p.resolve(prefix)
		}
		found, err := fs.Glob(os.DirFS(base), rest)
		for i := 0; i < len(found) && err == nil; i++ {
			names, err = p.appendTree(names, prefix+found[i])
		}
		if err == nil && len(names) == before {
			err = errors.New("no file matches it")
		}
		if err != nil {
			return nil, r.Refuse(r.table.Get(key).Offset, fmt.Sprintf("%s has %q, but %v", key, tomlfile.Shorten(pattern), err),
				"give paths from the grid file's folder, with * for any part of a name; a folder stands for all that it holds")
		}
	}
	return names, nil
}

// appendTree adds a file, or a folder with its contents. It leaves out what changes while
// the program stays the same: the grid file, results, and the caches of Python and Git.
func (p *Program) appendTree(names []string, name string) ([]string, error) {
	path := p.resolve(name)
	info, err := os.Stat(path)
	switch base := filepath.Base(path); {
	case err != nil:
		return nil, err
	case len(names) >= maxFiles:
		return nil, fmt.Errorf("that is more than the limit of %s files", words.Grouped(maxFiles))
	case path == p.gridPath || base == "__pycache__" || base == ".git" || base == lockName:
		return names, nil
	case info.Mode().IsRegular():
		return append(names, name), nil
	case !info.IsDir():
		return names, nil
	}
	entries, err := os.ReadDir(path)
	if slices.ContainsFunc(entries, func(e fs.DirEntry) bool { return e.Name() == "sweep.json" }) {
		return names, nil
	}
	names = append(names, name+"/")
	for i := 0; i < len(entries) && err == nil; i++ {
		names, err = p.appendTree(names, strings.TrimPrefix(name+"/", "./")+entries[i].Name())
	}
	return names, err
}

// versions caches the digest of each file, by path, since a worker may read a grid every few seconds.
var versions sync.Map

func readVersion(path string) (v fileVersion, err error) {
	v.stamp = stampOf(path)
	if last, ok := versions.Load(path); ok && last.(fileVersion).stamp == v.stamp {
		return last.(fileVersion), nil
	}
	v.stamp.settle()
	file, err := os.Open(path)
	if err != nil {
		return v, err
	}
	defer file.Close()
	hash := sha256.New()
	if _, err := io.Copy(hash, file); err != nil {
		return v, err
	}
	v.digest = fmt.Sprintf("%x", hash.Sum(nil)[:16])
	versions.Store(path, v)
	return v, nil
}

func digest(value any) string {
	sum := sha256.Sum256(fmt.Appendf(nil, "%+q", value))
	return fmt.Sprintf("%x", sum[:16])
}

// identify hashes everything that determines a job's values. The result is part of job ids, so the way it is computed
// must never change. The timeout, the threads and the interpreter are left out, so that they may differ between
// machines and between runs.
func (p *Program) identify() job.ProgramID {
	id := job.ProgramID{"the command": digest(p.command)}
	if p.function != "" {
		id = job.ProgramID{"the function": digest([]string{filepath.ToSlash(filepath.Clean(p.script)), p.function})}
	}
	var outputs []string
	for _, o := range p.outputs {
		outputs = append(outputs, fmt.Sprintf("%+q %+q %+q %d", o.name, o.after, o.file, o.number))
	}
	id["the key outputs"] = digest(outputs)
	if p.before != nil {
		id["the key before"] = digest(p.before)
	}
	if p.hasJobFolders() {
		id["the key copy or templates"] = digest([][]string{p.copy, p.templates})
	}
	if p.version != "" {
		id["the version"] = digest(p.version)
	}
	files := job.ProgramID{}
	for _, f := range p.counted {
		files["the file "+f.name] = f.version.digest
	}
	if len(files) > maxListedFiles {
		files = job.ProgramID{"one of the files": digest(map[string]string(files))}
	}
	maps.Copy(id, files)
	return id
}

// ID identifies the program, after Locate.
func (p *Program) ID() job.ProgramID { return p.identity }

// Notices says which files identify the program, and what else the user should know once.
func (p *Program) Notices() []string {
	const mostShown = 20
	var names []string
	for _, f := range p.counted[:min(len(p.counted), mostShown)] {
		names = append(names, f.name)
	}
	if more := len(p.counted) - len(names); more > 0 {
		names = append(names, fmt.Sprintf("and %s more", words.Grouped(more)))
	}
	first := "The program's files: " + strings.Join(names, ", ") + ". An edit to any other file goes unnoticed, unless you list it in files under [program]."
	if p.version != "" {
		first = fmt.Sprintf("The program is identified by its version, %q. An edit goes unnoticed, unless you change that.", p.version)
	} else if names == nil {
		first = "The program has no files in the grid's folder. An edit to it goes unnoticed, unless you give files or version under [program]."
	}
	notices := append([]string{first}, p.notices...)
	for i := range notices {
		notices[i] = tomlfile.Printable(notices[i])
	}
	return notices
}

// checkFiles returns a *job.ProgramError if the program is no longer the one that Locate found. Otherwise it returns
// how often a file was written but came out the same. If this count changes while a job runs, the job may have read
// different contents in between.
func (p *Program) checkFiles() (rewrites int, err error) {
	p.filesMu.Lock()
	defer p.filesMu.Unlock()
	for i := range p.counted {
		f := &p.counted[i]
		if stampOf(f.path) == f.version.stamp {
			continue
		}
		p.rewrites++
		now, err := readVersion(f.path)
		if err != nil || now.digest != f.version.digest {
			return 0, &job.ProgramError{Cause: "the file " + f.name + " has changed, so the program is no longer this sweep's; restore it to resume, or list only the program's own files in files under [program]"}
		}
		f.version = now
	}
	return p.rewrites, nil
}
