package job

import (
	"context"
	"maps"
	"slices"
)

// ProgramID identifies a user's program by a digest of each of its parts. The keys name the parts
// for people, as in "the file solve.py". It is all that a broker learns of a program.
type ProgramID map[string]string

// Difference names the first part in which two programs differ, or is empty.
func (id ProgramID) Difference(other ProgramID) string {
	for _, part := range slices.Sorted(maps.Keys(id)) {
		if digest, ok := other[part]; ok && digest != id[part] {
			return part + " differs"
		}
	}
	for _, pair := range [][2]ProgramID{{id, other}, {other, id}} {
		for _, part := range slices.Sorted(maps.Keys(pair[0])) {
			if _, ok := pair[1][part]; !ok {
				return part + " is part of only one of the two programs"
			}
		}
	}
	return ""
}

// Program is a user's program as described by a grid file on this machine. It never comes from a broker. A worker
// passes it to the study's model in Resources.
type Program interface {
	// Threads is how many of a worker's threads one job takes.
	Threads() int
	// Notices is what the user should be told when submitting, such as which files identify the program.
	Notices() []string
	// Close ends all of the program's processes. No job may be running.
	Close()
}

// ProgramError says that a worker can run none of a study's jobs. No job is marked as failed because of it.
type ProgramError struct {
	Cause string
	// CannotStart says that the worker has the right program, but cannot run it.
	CannotStart bool
}

func (e *ProgramError) Error() string { return e.Cause }

// BatchRunner is a Model, of a study with a program, that runs jobs faster if it knows them in advance.
type BatchRunner interface {
	// RunBatch runs the jobs in order. It reports each job's row, with an error if the job failed, until report returns
	// false. The row is valid only during that call, but its slices stay valid afterwards. RunBatch returns ctx's error
	// if ctx ends first, or a *ProgramError.
	RunBatch(ctx context.Context, jobs []Job, resources Resources, report func(row *Row, failure error) (more bool)) error
}
