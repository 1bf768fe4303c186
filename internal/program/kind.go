// Package program is the second kind of job: running the user's own program. It reads a
// grid with a table [program] (grid.go), describes its study (this file), and turns the
// program's answers into rows (model.go). The packages below it know no kind of job:
//
//   - invoke reads [program], and runs jobs as a command or a Python function.
//   - process starts processes, and kills them with all their descendants.
package program

import (
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/fracsweep/sweep/internal/job"
	"github.com/fracsweep/sweep/internal/job/observe"
)

func init() { job.Register(Kind{}) }

// Kind is the user's program as a job.Kind.
type Kind struct{}

var (
	_ job.Comparer = Kind{}
	_ job.Rereader = Kind{}
)

// definition is the stored and the sent form of a study. It holds nothing that could be run.
type definition struct {
	// Name is for reports, and is not part of job ids.
	Name    string        `json:"name"`
	Program job.ProgramID `json:"program"`
	Numbers []string      `json:"numbers"`
	Texts   []string      `json:"texts"`
	Outputs []string      `json:"outputs"`
	// Observe is the text of an observe.Summary, and Coordinates names the coordinates that the observations have.
	Observe     string   `json:"observe,omitempty"`
	Coordinates []string `json:"coordinates,omitempty"`
}

func definitionOf(s *job.Study) (d definition) {
	_ = json.Unmarshal(s.Definition, &d) // study encoded it.
	return d
}

func (Kind) Name() string { return "program" }

func (Kind) ReadStudy(text []byte) (*job.Study, error) {
	var d definition
	if err := json.Unmarshal(text, &d); err != nil {
		return nil, err
	}
	if len(d.Program) == 0 {
		return nil, errors.New("the study identifies no program")
	}
	return d.study(), nil
}

func (d definition) study() *job.Study {
	s := &job.Study{Kind: Kind{}, Name: d.Name, Format: 3, Program: d.Program, Numbers: d.Numbers, Texts: d.Texts,
		Observed: observe.ParseSummary(d.Observe)}
	s.Definition, _ = json.Marshal(d) // It holds only texts.
	d.Name = ""
	unnamed, _ := json.Marshal(d)
	sum := sha256.Sum256(unnamed)
	s.Hash = [16]byte(sum[:])
	for i, name := range d.Texts {
		s.Parameters = append(s.Parameters, job.TextParameter(name, i))
	}
	for i, name := range d.Numbers {
		s.Parameters = append(s.Parameters, job.NumberParameter(name, i))
	}
	for _, name := range d.Outputs {
		s.Outputs = append(s.Outputs, job.Output{Name: name})
	}
	if count := s.Observed.Count; count > 0 {
		probes := job.SideTable{Name: job.Probes, Length: func(job.Job) int { return count }}
		for _, name := range d.Coordinates {
			probes.Curves = append(probes.Curves, job.Curve{Name: name})
		}
		if probes.Curves = append(probes.Curves, job.Curve{Name: "u", Predicts: true}); s.Observed.Measured {
			probes.Curves = append(probes.Curves, job.Curve{Name: "observed"})
			s.Outputs = append(s.Outputs, job.Output{Name: observe.Misfit})
		}
		s.Sides = []job.SideTable{probes}
	}
	return s
}

func (Kind) Difference(there, here *job.Study) string {
	a, b := definitionOf(there), definitionOf(here)
	list := func(names []string) string { return "[" + strings.Join(names, ", ") + "]" }
	switch {
	case !slices.Equal(a.Outputs, b.Outputs):
		return fmt.Sprintf("the outputs are %s there and %s here", list(a.Outputs), list(b.Outputs))
	case a.Program.Difference(b.Program) != "":
		return "its rows are of another program, as " + a.Program.Difference(b.Program)
	case !slices.Equal(a.Texts, b.Texts):
		return fmt.Sprintf("the text axes are %s there and %s here", list(a.Texts), list(b.Texts))
	case !slices.Equal(a.Numbers, b.Numbers):
		return fmt.Sprintf("the axes are %s there and %s here", list(a.Numbers), list(b.Numbers))
	case there.Hash != here.Hash:
		return "the observations differ"
	}
	return ""
}
