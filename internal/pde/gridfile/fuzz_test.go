package gridfile_test

import (
	"errors"
	"testing"

	"github.com/fracsweep/sweep/examples"
	"github.com/fracsweep/sweep/internal/grid/tomlfile"
	"github.com/fracsweep/sweep/internal/pde/gridfile"
	"github.com/fracsweep/sweep/internal/pde/problem"
	"github.com/fracsweep/sweep/internal/pde/study"
)

// FuzzParseGrid holds the reader to its promise: a file is refused with a
// *tomlfile.Error, or else it has jobs and they lie within the domain and the limits.
func FuzzParseGrid(f *testing.F) {
	for _, example := range examples.List() {
		text, _ := examples.Read(example.Name)
		f.Add(text)
	}
	for _, text := range []string{
		cleanGrid, savedForms(f, cleanGrid)["UTF-16LE"],
		"[problem]\nexact = 't^beta*exp(alpha*t)*(x*(1-x))^6'\nsource = 'auto'\n[grid]\nk_alpha = 2\nalpha = [0.1, 0.5]\nbeta = 1.2\ncells = [8, 16]",
		diffusion + "β = [1,5, 1,8]\nh = 1/8", diffusion + "beta = 2\nh.from = 1\nh.to = 0.1\nh.count = 3\nsteps = 'n'\nn = [1, 'cells']",
		"where = 'a < 2'\n[problem]\nlength = 'a'\ninitial = 'x'\nsource = 't < 1 ? sin(x - t) : 0'\n[grid]\na = [1, 2]\nbeta = 2\ncells = 4",
	} {
		f.Add([]byte(text))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		g, s, err := gridfile.Parse("grid.toml", data, nil)
		if err != nil {
			if e, ok := errors.AsType[*tomlfile.Error](err); !ok || e.Cause == "" || e.Line < 0 || e.Line > len(data)+1 {
				t.Fatalf("the refusal is %#v", err)
			}
			return
		}
		m, err := s.Compile()
		if err != nil {
			t.Fatal(err)
		}
		jobs := 0
		for j := range g.Jobs {
			if _, err := m.Problem(study.JobFrom(j)); err != nil && !errors.As(err, new(*problem.DefinitionError)) {
				t.Fatalf("the job %+v was let through: %v", j, err)
			}
			if jobs++; jobs == 10 {
				break
			}
		}
		if jobs == 0 {
			t.Fatal("the grid has no jobs")
		}
	})
}
