package pde

import (
	"github.com/fracsweep/sweep/internal/job"
	"github.com/fracsweep/sweep/internal/job/observe"
	"github.com/fracsweep/sweep/internal/pde/gridfile"
)

func (k Kind) ReadGrid(path string, text []byte, observations *observe.Set) (*job.Grid, error) {
	return k.RereadGrid(path, text, &job.Study{Observations: observations})
}

func (Kind) RereadGrid(path string, text []byte, stored *job.Study) (*job.Grid, error) {
	g, s, err := gridfile.Parse(path, text, stored)
	if err == nil {
		g.Study = NewStudy(s)
	}
	return g, err
}
