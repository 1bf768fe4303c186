package pde

import (
	"github.com/fracsweep/sweep/internal/job"
	"github.com/fracsweep/sweep/internal/job/observe"
	"github.com/fracsweep/sweep/internal/pde/gridfile"
)

func (Kind) ReadGrid(path string, text []byte, observations *observe.Set) (*job.Grid, error) {
	g, s, err := gridfile.Parse(path, text, observations)
	if err == nil {
		g.Study = NewStudy(s)
	}
	return g, err
}
