package main

import (
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/fracsweep/sweep/internal/text/words"
)

// usageError is a mistake on the command line. It makes the exit status exitUsage.
type usageError struct{ error }

func usageErrorf(format string, args ...any) error { return usageError{fmt.Errorf(format, args...)} }

// toggle returns a boolean flag that is off by default.
func toggle(name, usage string) cli.Flag {
	return &cli.BoolFlag{Name: name, Usage: usage, DisableDefaultText: true}
}

// flagsFirst moves a command's flags before its arguments, because urfave/cli stops parsing flags at the first
// argument.
func flagsFirst(app *cli.App, args []string) ([]string, error) {
	if len(args) < 2 || app.Command(args[1]) == nil {
		return args, nil
	}
	command := app.Command(args[1])
	flags, arguments := slices.Clone(args[:2]), []string{"--"}
	given := givenFlags{}
	for rest := args[2:]; len(rest) > 0; rest = rest[1:] {
		arg := rest[0]
		if arg == "--" {
			arguments = append(arguments, rest[1:]...)
			break
		}
		if len(arg) < 2 || arg[0] != '-' {
			arguments = append(arguments, arg)
			continue
		}
		name, value, hasValue := strings.Cut(strings.TrimLeft(arg, "-"), "=")
		if name == "h" || name == "help" {
			return []string{args[0], "help", command.Name}, nil
		}
		flags = append(flags, arg)
		if !hasValue && takesValue(command, name) {
			if len(rest) == 1 {
				return nil, usageErrorf("%s needs a value\nSee `sweep help %s`.", arg, command.Name)
			}
			rest = rest[1:]
			flags, value = append(flags, rest[0]), rest[0]
		} else if !hasValue {
			value = "true"
		}
		if err := given.add(app.ErrWriter, command, name, value); err != nil {
			return nil, err
		}
	}
	return append(flags, arguments...), nil
}

// givenFlags maps the primary name of each flag seen so far to its value.
type givenFlags map[string]string

// add records a flag. Repeating a flag with a different value is only a warning, because scripts may
// override flags on purpose. For --expect-order it is an error, because a check would be skipped. The
// messages quote no value, which might be a password.
func (g givenFlags) add(stderr io.Writer, command *cli.Command, name, value string) error {
	flag := flagNamed(command, name)
	if flag == nil {
		return nil
	}
	if list, ok := flag.(cli.DocGenerationSliceFlag); ok && list.IsSliceFlag() {
		return nil
	}
	name = flag.Names()[0]
	if earlier, ok := g[name]; ok && earlier != value {
		if name == "expect-order" {
			return usageErrorf("--%s is given twice, with different values\nRun `sweep %s` once for each.", name, command.Name)
		}
		fmt.Fprintf(stderr, "warning: --%s is given twice, and only the last value counts\n", name)
	}
	g[name] = value
	return nil
}

// flagNamed returns nil if the command has no such flag.
func flagNamed(command *cli.Command, name string) cli.DocGenerationFlag {
	for _, flag := range command.Flags {
		if described, ok := flag.(cli.DocGenerationFlag); ok && slices.Contains(flag.Names(), name) {
			return described
		}
	}
	return nil
}

func takesValue(command *cli.Command, name string) bool {
	flag := flagNamed(command, name)
	return flag != nil && flag.TakesValue()
}

func flagError(c *cli.Context, err error, _ bool) error {
	help := "sweep help"
	if c.Command.Name != c.App.Name {
		help += " " + c.Command.Name
	}
	name, unknown := strings.CutPrefix(err.Error(), "flag provided but not defined: -")
	if !unknown {
		return usageErrorf("%s\nSee `%s`.", strings.Replace(err.Error(), "for flag -", "for --", 1), help)
	}
	var names []string
	for _, flag := range c.Command.Flags {
		names = append(names, "--"+flag.Names()[0])
	}
	return usageErrorf("unknown flag --%s%s\nFlags follow the command; see `%s`.", name, suggestion("--"+name, names), help)
}

func noCommand(c *cli.Context) error {
	name := c.Args().First()
	switch {
	case name == "":
		c.App.Writer = c.App.ErrWriter
		if err := cli.ShowAppHelp(c); err != nil {
			return err
		}
		return usageErrorf("no command given")
	case name == "version":
		cli.ShowVersion(c)
		return nil
	case strings.HasSuffix(name, ".toml"):
		return usageErrorf("%s is not a command\nRun it with `sweep submit %s`.", name, shellPath(name))
	}
	var names []string
	for _, command := range c.App.VisibleCommands() {
		names = append(names, command.Name)
	}
	return usageErrorf("unknown command %q%s\nThe commands are %s.", name, suggestion(name, names), strings.Join(names, ", "))
}

// suggestion returns "; did you mean NAME?", or "" if no name is close. It prefers the only name that starts with
// typed, and otherwise takes the nearest in spelling.
func suggestion(typed string, names []string) string {
	meant := words.Nearest(typed, names)
	longer := slices.DeleteFunc(slices.Clone(names), func(name string) bool { return !strings.HasPrefix(name, typed) })
	if len(longer) == 1 {
		meant = longer[0]
	}
	if meant == "" {
		return ""
	}
	return "; did you mean " + meant + "?"
}

func oneArgument(c *cli.Context, what string) (string, error) {
	if c.NArg() != 1 || c.Args().First() == "" {
		return "", usageErrorf("%s takes one argument, %s, and got %d\nUsage: sweep %s %s",
			c.Command.Name, what, c.NArg(), c.Command.Name, c.Command.ArgsUsage)
	}
	return c.Args().First(), nil
}

func noArguments(c *cli.Context) error {
	if c.NArg() > 0 {
		return usageErrorf("%s takes flags but no arguments\nSee `sweep help %[1]s`.", c.Command.Name)
	}
	return nil
}
