package gridfile

import (
	"fmt"
	"slices"
	"strings"

	"github.com/fracsweep/sweep/internal/grid/tomlfile"
	"github.com/fracsweep/sweep/internal/job"
	"github.com/fracsweep/sweep/internal/pde/study"
	"github.com/fracsweep/sweep/internal/program/invoke"
)

// schemeKeys are the keys that [program] has only when the program serves as a scheme.
var schemeKeys = []string{"scheme", "orders", "time_orders"}

// readProgram reads [program], which makes the user's program one more scheme.
func (r *reader) readProgram() (err error) {
	table := r.Top.Get(invoke.Table)
	if table == nil {
		return nil
	}
	r.KeepWhole = true
	if r.program, err = invoke.Read(&r.File, schemeKeys...); err != nil {
		return err
	}
	switch name, outputs := table.Get("scheme"), table.Get("outputs"); {
	case name == nil:
		return r.Refuse(table.Offset, "beside a problem the program is a scheme, but [program] does not name it",
			`add, for example, scheme = "mine" and orders = [2, 4]; for a program with outputs of its own, remove the problem`)
	case !name.IsText():
		return r.Refuse(name.Offset, fmt.Sprintf("scheme is %s, but must be one name in quotes", name.Describe()),
			`write, for example, scheme = "mine", and list the schemes to compare under [grid]`)
	case outputs != nil:
		return r.Refuse(outputs.Offset, "a scheme has no outputs of its own: it answers with u, and sweep measures the errors", "remove outputs")
	case table.Get("orders") == nil:
		return r.Refuse(table.Offset, "[program] does not give the scheme's orders", "add the two lowest powers of h in its error, as in orders = [2, 4]")
	}
	for _, key := range schemeKeys {
		e := table.Get(key)
		if e == nil {
			continue
		}
		if key != "scheme" && !e.IsList() {
			return r.Refuse(e.Offset, fmt.Sprintf("%s is %s, but must be a list of two numbers", key, e.Describe()),
				fmt.Sprintf("give the two lowest powers of the step in the scheme's error, as in %s = [2, 4]", key))
		}
		if err := r.readKey(invoke.Table, e); err != nil {
			return err
		}
	}
	if err := study.CheckSchemeName(r.study.ProgramScheme()); err != nil {
		return r.refuseProblem(err, "")
	}
	return nil
}

// identifyProgram makes the program's files part of the study. The grid of a stored study takes that
// study's identity instead, since the files may be gone. Such a grid cannot be run.
func (r *reader) identifyProgram(stored job.ProgramID) error {
	switch {
	case r.program == nil:
	case stored != nil:
		r.study.SetProgram(stored)
		r.program = nil
	default:
		if err := r.program.Locate(&r.File, append(r.study.ProgramInputs(), "scheme")); err != nil {
			return err
		}
		r.study.SetProgram(r.program.ID())
	}
	return nil
}

// isForProgram reports whether an axis that no formula uses may be left to the program. That excludes a
// misplaced key, and a likely misspelling of an axis whose default would then apply unnoticed.
func (r *reader) isForProgram(e *tomlfile.Entry) bool {
	nearest := r.Symbols.Suggest(e.Typed, axisKeys)
	return r.program != nil && homeOf(e.Key) == "" && !slices.Contains(schemeKeys, e.Key) &&
		slices.Contains([]string{"", "alpha", "beta", "h", "cells"}, nearest)
}

// programNotices names the axes that only the program can use, since one may be a misspelling.
func (r *reader) programNotices() []string {
	if len(r.programAxes) == 0 {
		return nil
	}
	return []string{fmt.Sprintf("No formula uses %s, so only the scheme %s can.", strings.Join(r.programAxes, " or "), r.study.ProgramScheme())}
}
