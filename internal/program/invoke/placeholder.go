package invoke

import (
	"errors"
	"fmt"
	"math"
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/fracsweep/sweep/internal/job"
	"github.com/fracsweep/sweep/internal/text/words"
)

// GridDir is the placeholder for the grid file's folder.
const GridDir = "grid_dir"

var shellOperators = []string{"|", "||", "&", "&&", ";", "<", ">", ">>", "2>", "2>&1", "&>"}

// split cuts a command into its arguments, and refuses one that was written for a shell.
func split(text string) ([]string, error) {
	arguments, unquoted, closed := words.Arguments(text)
	for _, word := range unquoted {
		if slices.Contains(shellOperators, word) {
			return nil, fmt.Errorf("%q needs a shell, but none runs; put the command in a script, or quote it if it is an argument", word)
		}
	}
	if !closed {
		return nil, errors.New("a quote is not closed; close it, or give the command as a list of arguments")
	}
	return arguments, nil
}

var (
	braces     = regexp.MustCompile(`\{[^{}\n]{1,200}\}`)
	identifier = regexp.MustCompile(`^[\pL_][\pL\pN_]*$`)
)

// fill replaces the placeholders that the callback named value knows. It does not expand placeholders
// in the inserted text.
func fill(text string, value func(name string) (string, bool)) string {
	if !strings.Contains(text, "{") {
		return text
	}
	return braces.ReplaceAllStringFunc(text, func(placeholder string) string {
		if v, ok := value(placeholder[1 : len(placeholder)-1]); ok {
			return v
		}
		return placeholder
	})
}

// fillFolder fills in only the grid's folder.
func (s *settings) fillFolder(text string) string {
	return strings.ReplaceAll(text, "{"+GridDir+"}", s.folder)
}

// filler returns a function that fills in the placeholders for one job.
func (p *Program) filler(b *Batch, j job.Job) func(string) string {
	value := func(name string) (string, bool) {
		if i := slices.Index(b.Numbers, name); i >= 0 {
			return string(appendNumber(nil, j.Numbers[i])), true
		}
		if i := slices.Index(b.Texts, name); i >= 0 {
			return j.Texts[i], true
		}
		if name == job.IDColumn {
			return b.ID(j).String(), true
		}
		return p.folder, name == GridDir
	}
	return func(text string) string { return fill(text, value) }
}

// appendNumber writes every digit that is needed, and a whole number without a decimal point.
func appendNumber(text []byte, v float64) []byte {
	switch {
	case v != math.Trunc(v):
		return strconv.AppendFloat(text, v, 'g', -1, 64)
	case math.Abs(v) < 1<<53:
		return strconv.AppendInt(text, int64(v), 10)
	}
	return strconv.AppendFloat(text, v, 'f', -1, 64)
}

// usage is a text that may hold placeholders, with the key that gave it.
type usage struct{ key, place, text string }

func (p *Program) usages() (usages []usage) {
	for _, argument := range p.command {
		usages = append(usages, usage{"command", "command", argument})
	}
	for _, argument := range slices.Concat(p.before...) {
		usages = append(usages, usage{"before", "before", argument})
	}
	for _, o := range p.outputs {
		usages = append(usages, usage{"outputs", "the output " + o.name, o.file})
	}
	for _, t := range p.templateFiles {
		usages = append(usages, usage{"templates", t.name, t.text})
	}
	return usages
}

// checkPlaceholders refuses what looks like a misspelt placeholder. Other braces belong
// to the program, such as those of awk or of JSON.
func (r reader) checkPlaceholders(p *Program, axes []string) error {
	known := slices.Concat(axes, []string{job.IDColumn, GridDir})
	usages, unused := p.usages(), slices.Clone(axes)
	for _, u := range usages {
		unused = slices.DeleteFunc(unused, func(axis string) bool { return strings.Contains(u.text, "{"+axis+"}") })
	}
	for _, u := range usages {
		offset := r.table.Offset
		if e := r.table.Get(u.key); e != nil {
			offset = e.Offset
		}
		for _, at := range braces.FindAllStringIndex(u.text, -1) {
			name := u.text[at[0]+1 : at[1]-1]
			if slices.Contains(known, name) {
				if u.key == "command" && p.persistent && name != GridDir {
					return r.Refuse(offset, fmt.Sprintf("a persistent command starts once for many jobs, so it cannot have {%s}", name), "read the job from stdin, or remove persistent")
				}
				continue
			}
			if !identifier.MatchString(name) || strings.HasSuffix(u.text[:at[0]], "$") {
				continue
			}
			cause := fmt.Sprintf("%s has {%s}, which is no axis", u.place, name)
			nearest := words.Nearest(name, known)
			standsAlone := at[1] == len(u.text) && (at[0] == 0 || u.text[at[0]-1] == '=')
			switch {
			case nearest != "" && (u.key != "templates" || slices.Contains(unused, nearest) || !slices.Contains(axes, nearest)):
				return r.Refuse(offset, cause, fmt.Sprintf("did you mean {%s}?", nearest))
			case standsAlone && len(unused) > 0 && u.key != "templates":
				return r.Refuse(offset, cause, fmt.Sprintf("the placeholders are {%s}; to pass the braces on, put a space inside them", strings.Join(known, "}, {")))
			case len(p.notices) < 3 && !slices.Contains(p.notices, cause+", so it stays as it is."):
				p.notices = append(p.notices, cause+", so it stays as it is.")
			}
		}
	}
	return nil
}

// threadVariables limit the threads of OpenMP and of the usual numerical libraries.
var threadVariables = []string{"OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "BLIS_NUM_THREADS",
	"VECLIB_MAXIMUM_THREADS", "NUMEXPR_NUM_THREADS", "NUMBA_NUM_THREADS", "JULIA_NUM_THREADS"}

// environment returns this process's environment without the broker's address and credentials.
func environment(threads int) []string {
	settings := slices.DeleteFunc(os.Environ(), func(setting string) bool {
		name, _, _ := strings.Cut(strings.ToUpper(setting), "=")
		return strings.HasPrefix(name, "NATS_") || name == "PWD" || slices.Contains(threadVariables, name)
	})
	for _, name := range threadVariables {
		settings = append(settings, name+"="+strconv.Itoa(threads))
	}
	return slices.Clip(settings)
}
