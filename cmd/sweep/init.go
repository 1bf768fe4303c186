package main

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/fracsweep/sweep/examples"
)

func initCommand() *cli.Command {
	var list strings.Builder
	for _, example := range examples.List() {
		fmt.Fprintf(&list, "\n   %-14s%s", example.Name, example.Summary)
	}
	return &cli.Command{
		Name:      "init",
		Usage:     "write a commented grid file to start from",
		ArgsUsage: "[EXAMPLE]",
		Description: `Writes EXAMPLE.toml, or with no argument grid.toml, which holds ` + examples.Default + `.
An example with data or a script also writes that, as a .csv or .py file of the same name.
It never replaces a file. The examples:
` + list.String() + `

Examples:
   sweep init
   sweep init tracer --out plume.toml`,
		Flags:  []cli.Flag{&cli.StringFlag{Name: "out", Usage: "write to `FILE`"}},
		Action: runInit,
	}
}

func runInit(c *cli.Context) error {
	name, path := examples.Default, "grid.toml"
	if c.NArg() > 0 {
		typed, err := oneArgument(c, "an example's name")
		if err != nil {
			return err
		}
		name = strings.TrimSuffix(strings.ToLower(typed), ".toml")
		path = name + ".toml"
	}
	text, ok := examples.Read(name)
	if !ok {
		var names []string
		for _, example := range examples.List() {
			names = append(names, example.Name)
		}
		return usageErrorf("no example is called %q%s\nThe examples are %s. To choose the file's name, use --out.",
			name, suggestion(name, names), strings.Join(names, ", "))
	}
	path = cmp.Or(c.String("out"), path)
	data, hasData := examples.Data(name)
	extension, what, pointAt := ".csv", "synthetic data", examples.WithDataFile
	if script, ok := examples.Script(name); ok {
		data, hasData, extension, what, pointAt = script, true, ".py", "script", examples.WithScript
	}
	dataPath, written := strings.TrimSuffix(path, filepath.Ext(path))+extension, path
	if hasData {
		if strings.EqualFold(dataPath, path) {
			return usageErrorf("--out names the grid file, and %s is for its %s\nEnd the name in .toml.", path, strings.TrimPrefix(what, "synthetic "))
		}
		text, written = pointAt(name, filepath.Base(dataPath)), path+" and its "+what+", "+dataPath
	}
	if err := writeNew(path, text); err != nil {
		return err
	}
	if hasData {
		if err := writeNew(dataPath, data); err != nil {
			return errors.Join(err, os.Remove(path)) // Left behind, the grid would read an unrelated data file.
		}
	}
	_, err := fmt.Fprintf(c.App.Writer, "Wrote %s. Run it with: sweep submit %s\n", written, shellPath(path))
	return err
}

// writeNew writes a file that must not exist yet.
func writeNew(path string, text []byte) error {
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
	if errors.Is(err, fs.ErrExist) {
		return fmt.Errorf("%s exists already, and was left as it is\nChoose another name with --out.", path)
	}
	if err == nil {
		_, err = file.Write(text)
		err = errors.Join(err, file.Close())
	}
	if err != nil {
		return fmt.Errorf("cannot write the grid: %w\nChoose a writable place with --out.", err)
	}
	return nil
}
