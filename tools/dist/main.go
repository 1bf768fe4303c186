// Command dist builds the release archives for `make dist`, one for each platform named on the command line. Run
// it from the root of the checkout. The same source, version and Go release give identical archives.
package main

import (
	"archive/tar"
	"archive/zip"
	"bytes"
	"cmp"
	"compress/gzip"
	"crypto/sha256"
	"errors"
	"flag"
	"fmt"
	"io"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/fracsweep/sweep/internal/version"
)

const (
	program       = "./cmd/sweep"
	stampVariable = "github.com/fracsweep/sweep/internal/version.stamp"
)

var (
	// The version is restricted because it becomes part of file names and linker flags.
	validVersion = regexp.MustCompile(`^[0-9A-Za-z][0-9A-Za-z.+-]{0,63}$`)
	licenceName  = regexp.MustCompile(`(?i)^((un)?licen[cs]e|copying|notice)`)
)

func main() {
	out := flag.String("out", "dist", "write into `DIR`")
	stamp := flag.String("version", "", "stamp `VERSION` in place of this program's own")
	flag.Parse()
	if err := run(*out, cmp.Or(*stamp, version.String()), flag.Args()); err != nil {
		fmt.Fprintln(os.Stderr, "dist:", err)
		os.Exit(1)
	}
}

func run(out, stamp string, platforms []string) error {
	if !validVersion.MatchString(stamp) {
		return fmt.Errorf("the version is %q; give up to 64 letters, digits and . + -, such as 0.2.0", stamp)
	}
	if len(platforms) == 0 {
		return errors.New("name at least one platform, such as linux/amd64")
	}
	manual, err := readManual()
	if err != nil {
		return err
	}
	if err := os.MkdirAll(out, 0o777); err != nil {
		return err
	}
	var sums bytes.Buffer
	for _, platform := range platforms {
		name, archive, err := pack(platform, stamp, manual)
		if err != nil {
			return fmt.Errorf("%s: %w", platform, err)
		}
		if err := os.WriteFile(filepath.Join(out, name), archive, 0o666); err != nil {
			return err
		}
		fmt.Fprintf(&sums, "%x  %s\n", sha256.Sum256(archive), name)
		fmt.Printf("%s (%.1f MB)\n", filepath.Join(out, name), float64(len(archive))/1e6)
	}
	return os.WriteFile(filepath.Join(out, "SHA256SUMS"), sums.Bytes(), 0o666)
}

// pack returns the archive for one platform, and its file name.
func pack(platform, stamp string, manual []file) (name string, archive []byte, err error) {
	system, processor, _ := strings.Cut(platform, "/")
	if system == "" || processor == "" {
		return "", nil, errors.New("write a platform as in linux/amd64")
	}
	// Target the oldest processors, whatever GOAMD64 and GOARM64 are on this machine.
	env := []string{"GOOS=" + system, "GOARCH=" + processor, "CGO_ENABLED=0", "GOAMD64=v1", "GOARM64=v8.0"}
	binary, err := build(env, stamp)
	if err != nil {
		return "", nil, err
	}
	notices, err := licences(env)
	if err != nil {
		return "", nil, err
	}
	binaryName, extension, write := "sweep", ".tar.gz", writeTar
	if system == "windows" {
		binaryName, extension, write = "sweep.exe", ".zip", writeZip
	}
	folder := fmt.Sprintf("sweep-%s-%s-%s", stamp, system, processor)
	files := append([]file{{binaryName, 0o755, binary}, {"THIRD-PARTY.txt", 0o644, notices}}, manual...)
	var buffer bytes.Buffer
	err = write(&buffer, folder, files)
	return folder + extension, buffer.Bytes(), err
}

func build(env []string, stamp string) ([]byte, error) {
	dir, err := os.MkdirTemp("", "sweep-dist")
	if err != nil {
		return nil, err
	}
	defer os.RemoveAll(dir)
	path := filepath.Join(dir, "sweep")
	if _, err := goTool(env, "build", "-pgo=auto", "-trimpath", "-buildvcs=false", "-ldflags=-s -X "+stampVariable+"="+stamp, "-o", path, program); err != nil {
		return nil, err
	}
	return os.ReadFile(path)
}

// licences concatenates the licence files of Go and of every linked module, which must ship with the binary.
func licences(env []string) ([]byte, error) {
	list, err := goTool(env, "list", "-deps", "-f", "{{with .Module}}{{if not .Main}}{{.Path}} {{.Version}}\t{{.Dir}}{{end}}{{end}}", program)
	if err != nil {
		return nil, err
	}
	root, err := goTool(env, "env", "GOROOT")
	if err != nil {
		return nil, err
	}
	modules := slices.Compact(slices.Sorted(strings.Lines(list + "Go\t" + root)))
	var text bytes.Buffer
	for _, module := range modules {
		name, dir, _ := strings.Cut(strings.TrimSpace(module), "\t")
		entries, err := os.ReadDir(dir)
		if err != nil {
			return nil, err
		}
		for _, entry := range entries {
			if entry.IsDir() || !licenceName.MatchString(entry.Name()) {
				continue
			}
			terms, err := os.ReadFile(filepath.Join(dir, entry.Name()))
			if err != nil {
				return nil, err
			}
			fmt.Fprintf(&text, "== %s: %s\n\n%s\n", name, entry.Name(), terms)
		}
	}
	return text.Bytes(), nil
}

func readManual() (files []file, err error) {
	for _, root := range []string{"README.md", "docs"} {
		err = errors.Join(err, fs.WalkDir(os.DirFS("."), root, func(path string, entry fs.DirEntry, err error) error {
			if err != nil || entry.IsDir() || strings.HasPrefix(entry.Name(), ".") {
				return err
			}
			data, err := os.ReadFile(path)
			files = append(files, file{path, 0o644, data})
			return err
		}))
	}
	return files, err
}

func goTool(env []string, args ...string) (string, error) {
	cmd := exec.Command("go", args...)
	cmd.Env, cmd.Stderr = append(os.Environ(), env...), os.Stderr
	output, err := cmd.Output()
	if err != nil {
		return "", fmt.Errorf("go %s: %w", args[0], err)
	}
	return string(output), nil
}

// fileTime is the modification time of every archived file. It is fixed so that builds are reproducible.
var fileTime = time.Date(2000, 1, 1, 0, 0, 0, 0, time.UTC)

type file struct {
	path string
	mode fs.FileMode
	data []byte
}

func writeTar(out io.Writer, folder string, files []file) error {
	compressed := gzip.NewWriter(out)
	archive := tar.NewWriter(compressed)
	for _, f := range files {
		header := &tar.Header{Name: folder + "/" + f.path, Mode: int64(f.mode), Size: int64(len(f.data)), ModTime: fileTime}
		if err := archive.WriteHeader(header); err != nil {
			return err
		}
		if _, err := archive.Write(f.data); err != nil {
			return err
		}
	}
	return errors.Join(archive.Close(), compressed.Close())
}

func writeZip(out io.Writer, folder string, files []file) error {
	archive := zip.NewWriter(out)
	for _, f := range files {
		header := &zip.FileHeader{Name: folder + "/" + f.path, Method: zip.Deflate, Modified: fileTime}
		header.SetMode(f.mode)
		entry, err := archive.CreateHeader(header)
		if err != nil {
			return err
		}
		if _, err := entry.Write(f.data); err != nil {
			return err
		}
	}
	return archive.Close()
}
