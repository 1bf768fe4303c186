package pde

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/fracsweep/sweep/internal/job"
	"github.com/fracsweep/sweep/internal/job/observe"
	"github.com/fracsweep/sweep/internal/pde/study"
	"github.com/fracsweep/sweep/internal/program/invoke"
	"github.com/fracsweep/sweep/internal/program/process"
	"github.com/fracsweep/sweep/internal/text/words"
	"github.com/fracsweep/sweep/solver"
)

// withProgram returns the study's scheme with a function that runs the user's program, once for each mesh of a row's
// job. What the program prints is added to the row's log.
func (m *model) withProgram(scheme solver.External, program job.Program, row *job.Row) *solver.External {
	scheme.Solve = func(ctx context.Context, mesh solver.ExternalMesh) ([]float64, float64, error) {
		p, ok := program.(*invoke.Program)
		if !ok {
			return nil, 0, &job.ProgramError{Cause: "it has no program for the sweep's scheme"}
		}
		var answer invoke.Answer
		err := p.Run(ctx, invoke.Batch{
			Numbers: m.study.ProgramInputs(), Texts: m.tables.Texts, Jobs: []job.Job{m.study.ProgramJob(study.JobFrom(row.Job), mesh)},
			ID: func(job.Job) job.ID { return m.tables.ID(row.Job) }, WantsU: true,
			Evaluate: func(request []byte) ([]byte, error) { return evaluate(request, mesh, m.study.Steady()) },
		}, func(_ int, a invoke.Answer) bool { answer = a; return true })
		row.Log = process.Tail(row.Log+answer.Log, process.MaxLog)
		if answer.Err != nil && m.study.Richardson {
			answer.Err = fmt.Errorf("on the mesh of %s: %w", describeMesh(mesh, m.study.Steady()), answer.Err)
		}
		if err == nil {
			err = answer.Err
		}
		return answer.U, answer.Seconds, err
	}
	return &scheme
}

func describeMesh(mesh solver.ExternalMesh, steady bool) string {
	if steady {
		return words.Count(mesh.Cells[0], "cell")
	}
	return words.Count(mesh.Cells[0], "cell") + " and " + words.Count(mesh.Steps, "step")
}

// evaluate answers a program's request for the problem's data, such as
// {"evaluate": "source", "x": [0.25, 0.5], "t": 0.5}.
func evaluate(request []byte, mesh solver.ExternalMesh, steady bool) ([]byte, error) {
	fields, err := invoke.ParseRequest(request)
	if err != nil {
		return nil, fmt.Errorf("its request is not valid JSON: %w", err)
	}
	var name string
	_ = json.Unmarshal(fields["evaluate"], &name) // Anything but a text finds no function.
	f := map[string]solver.PointFunc{"source": mesh.Source, "initial": mesh.Initial, "exact": mesh.Exact}[name]
	if f == nil {
		return nil, fmt.Errorf(`it asked to evaluate %s, but may ask only for "source", "initial" or "exact"`, words.Shorten(string(fields["evaluate"]), 40))
	}
	var values []float64
	at, t, err := readPoints(fields, observe.Keys[:len(mesh.Cells)], name != "initial" && !steady)
	if err == nil {
		values, err = f(at, t)
	}
	if err != nil {
		return nil, fmt.Errorf("it asked for %s, but %w", name, err)
	}
	return json.Marshal(map[string][]float64{"values": values})
}

// readPoints returns a list for each coordinate of a request. One number stands for all points.
func readPoints(fields map[string]json.RawMessage, coordinates []string, needsTime bool) (at [][]float64, t float64, err error) {
	needed := slices.Clip(coordinates)
	if needsTime {
		needed = append(needed, "t")
	}
	for _, key := range slices.Sorted(maps.Keys(fields)) {
		if key != "evaluate" && key != "t" && !slices.Contains(coordinates, key) {
			return nil, 0, fmt.Errorf("gave %q, where it must give only %s", words.Shorten(key, 40), strings.Join(needed, " and "))
		}
	}
	count := 1
	for _, key := range needed {
		if fields[key] == nil {
			return nil, 0, fmt.Errorf("gave no %s, where it must give %s", key, strings.Join(needed, " and "))
		}
		list, err := invoke.DecodeList(key, fields[key])
		switch {
		case err != nil:
			return nil, 0, err
		case key == "t" && len(list) != 1:
			return nil, 0, errors.New("t must be one number")
		case key == "t":
			t = list[0]
			continue
		case len(list) != 1:
			count = len(list)
		}
		at = append(at, list)
	}
	for d, list := range at {
		if len(list) == 1 {
			at[d] = slices.Repeat(list, count)
		}
	}
	return at, t, nil
}
