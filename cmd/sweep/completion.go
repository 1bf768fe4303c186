package main

import (
	"cmp"
	"embed"
	"fmt"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/fracsweep/sweep/examples"
	"github.com/fracsweep/sweep/internal/report"
)

// The scripts know no command or flag. They ask the hidden `sweep complete`, so
// one that was saved long ago fits every later release.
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

// completeCommand takes the words after "sweep", of which the last is being typed.
// It prints an offer's kind, and then its words, one to a line.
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

// offer is what may stand at one place of a command line.
type offer struct {
	// paths is "files", "grids" or "directories" if the shell should list those.
	paths string
	// Each of words may be followed by a tab and its meaning.
	words []string
}

func (o offer) startingWith(prefix string) offer {
	o.words = slices.DeleteFunc(slices.Clone(o.words), func(word string) bool { return !strings.HasPrefix(word, prefix) })
	return o
}

// complete reads the earlier words as flagsFirst does. After --flag= it offers the value alone.
func complete(app *cli.App, earlier []string, current string) offer {
	if len(earlier) == 0 {
		if strings.HasPrefix(current, "-") {
			return flagOffer(app.VisibleFlags()).startingWith(current)
		}
		return commandOffer(app).startingWith(current)
	}
	command := app.Command(earlier[0])
	if command == nil {
		return offer{}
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
				return valueOffer(command, word).startingWith(current)
			}
		}
	}
	isFlag := !flagsEnded && strings.HasPrefix(current, "-")
	if flag, value, hasValue := strings.Cut(current, "="); isFlag && hasValue {
		return valueOffer(command, flag).startingWith(value)
	}
	if !isFlag && !hasArgument && command.ArgsUsage != "" {
		return argumentOffer(app, command).startingWith(current)
	}
	return flagOffer(append(command.VisibleFlags(), cli.HelpFlag)).startingWith(current)
}

func commandOffer(app *cli.App) (found offer) {
	for _, command := range app.VisibleCommands() {
		found.words = append(found.words, command.Name+"\t"+command.Usage)
	}
	return found
}

func flagOffer(flags []cli.Flag) (found offer) {
	for _, flag := range flags {
		if described, ok := flag.(cli.DocGenerationFlag); ok {
			found.words = append(found.words, "--"+flag.Names()[0]+"\t"+strings.ReplaceAll(described.GetUsage(), "`", ""))
		}
	}
	return found
}

// valueOffer goes by the placeholder in a flag's help, unless the flag has a fixed set of values.
func valueOffer(command *cli.Command, typed string) offer {
	name := strings.TrimLeft(typed, "-")
	switch flag := flagNamed(command, name); {
	case flag == nil:
		return offer{}
	case strings.Contains(flag.GetUsage(), "`FILE`"):
		return offer{paths: "files"}
	case strings.Contains(flag.GetUsage(), "`DIR`"):
		return offer{paths: "directories"}
	case command.Name == "report":
		return offer{words: report.Choices[name]}
	}
	return offer{words: logChoices[name]}
}

var logChoices = map[string][]string{"log-level": {"debug", "info", "warn", "error"}, "log-format": {"text", "json"}}

func argumentOffer(app *cli.App, command *cli.Command) (found offer) {
	switch command.Name {
	case "submit":
		found.paths = "grids"
	case "report":
		found.paths = "directories"
	case "completion":
		found.words = shells
	case "help":
		return commandOffer(app)
	case "init":
		for _, example := range examples.List() {
			found.words = append(found.words, example.Name+"\t"+example.Summary)
		}
	}
	return found
}
