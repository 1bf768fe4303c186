package main

import (
	"cmp"
	"embed"
	"fmt"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/fracsweep/sweep/examples"
)

// The scripts contain no command or flag names. They get those from the hidden `sweep complete`,
// so a script that a user saved keeps working with later releases.
//
//go:embed completion
var completionScripts embed.FS

var shells = []string{"bash", "zsh", "fish"}

func completionCommand() *cli.Command {
	return &cli.Command{
		Name:      "completion",
		Usage:     "print a script that lets a shell complete sweep's commands",
		ArgsUsage: "SHELL",
		Description: `SHELL is bash (4 or later), zsh or fish. Add its line to the file named:

   eval "$(sweep completion bash)"     # ~/.bashrc
   eval "$(sweep completion zsh)"      # ~/.zshrc, after compinit
   sweep completion fish | source      # ~/.config/fish/config.fish`,
		Action: runCompletion,
	}
}

func runCompletion(c *cli.Context) error {
	shell, err := oneArgument(c, "bash, zsh or fish")
	if err != nil {
		return err
	}
	script, err := completionScripts.ReadFile("completion/sweep." + shell)
	if err != nil {
		return usageErrorf("there is no completion for %q%s\nGive bash, zsh or fish.", shell, suggestion(shell, shells))
	}
	_, err = c.App.Writer.Write(script)
	return err
}

// completeCommand is what the completion scripts call. Its arguments are the words after "sweep", the last of
// which is still being typed. It prints the kind of completion, and then one candidate on each line.
func completeCommand() *cli.Command {
	return &cli.Command{Name: "complete", Hidden: true, Action: func(c *cli.Context) error {
		typed := c.Args().Slice()
		if len(typed) == 0 {
			return noCommand(c.Lineage()[1])
		}
		found := complete(c.App, typed[:len(typed)-1], typed[len(typed)-1])
		_, err := fmt.Fprintln(c.App.Writer, strings.Join(append([]string{cmp.Or(found.paths, "words")}, found.words...), "\n"))
		return err
	}}
}

// candidates are the possible completions of one word of a command line.
type candidates struct {
	// paths is "files", "grids" or "directories" if the shell should offer paths of that kind.
	paths string
	// Each entry of words may end with a tab and a description.
	words []string
}

func (o candidates) startingWith(prefix string) candidates {
	o.words = slices.DeleteFunc(slices.Clone(o.words), func(word string) bool { return !strings.HasPrefix(word, prefix) })
	return o
}

// complete returns the completions of current, the word being typed. It parses the earlier words by the same rules as
// flagsFirst. For --flag=value, it returns only the value part.
func complete(app *cli.App, earlier []string, current string) candidates {
	if len(earlier) == 0 {
		if strings.HasPrefix(current, "-") {
			return flagCandidates(app.VisibleFlags()).startingWith(current)
		}
		return commandCandidates(app).startingWith(current)
	}
	command := app.Command(earlier[0])
	if command == nil {
		return candidates{}
	}
	hasArgument, flagsEnded := false, false
	for rest := earlier[1:]; len(rest) > 0; rest = rest[1:] {
		switch word := rest[0]; {
		case flagsEnded || !strings.HasPrefix(word, "-"):
			hasArgument = true
		case word == "--":
			flagsEnded = true
		case takesValue(command, strings.TrimLeft(word, "-")):
			if rest = rest[1:]; len(rest) == 0 {
				return valueCandidates(command, word).startingWith(current)
			}
		}
	}
	isFlag := !flagsEnded && strings.HasPrefix(current, "-")
	if flag, value, hasValue := strings.Cut(current, "="); isFlag && hasValue {
		return valueCandidates(command, flag).startingWith(value)
	}
	if !isFlag && !hasArgument && command.ArgsUsage != "" {
		return argumentCandidates(app, command).startingWith(current)
	}
	return flagCandidates(append(command.VisibleFlags(), cli.HelpFlag)).startingWith(current)
}

func commandCandidates(app *cli.App) (found candidates) {
	for _, command := range app.VisibleCommands() {
		found.words = append(found.words, command.Name+"\t"+command.Usage)
	}
	return found
}

func flagCandidates(flags []cli.Flag) (found candidates) {
	for _, flag := range flags {
		if described, ok := flag.(cli.DocGenerationFlag); ok {
			found.words = append(found.words, "--"+flag.Names()[0]+"\t"+strings.ReplaceAll(described.GetUsage(), "`", ""))
		}
	}
	return found
}

// valueCandidates completes a flag's value: with paths if the flag's help says FILE or DIR, and otherwise with the
// flag's fixed choices, if it has any.
func valueCandidates(command *cli.Command, typed string) candidates {
	name := strings.TrimLeft(typed, "-")
	switch flag := flagNamed(command, name); {
	case flag == nil:
		return candidates{}
	case strings.Contains(flag.GetUsage(), "`FILE`"):
		return candidates{paths: "files"}
	case strings.Contains(flag.GetUsage(), "`DIR`"):
		return candidates{paths: "directories"}
	case command.Name == "report":
		return candidates{words: reportChoices[name]}
	}
	return candidates{words: logChoices[name]}
}

var logChoices = map[string][]string{"log-level": {"debug", "info", "warn", "error"}, "log-format": {"text", "json"}}

func argumentCandidates(app *cli.App, command *cli.Command) (found candidates) {
	switch command.Name {
	case "submit":
		found.paths = "grids"
	case "report":
		found.paths = "files"
	case "completion":
		found.words = shells
	case "help":
		return commandCandidates(app)
	case "init":
		for _, example := range examples.List() {
			found.words = append(found.words, example.Name+"\t"+example.Summary)
		}
	}
	return found
}
