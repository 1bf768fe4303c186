package coordinator

import (
	"context"

	"github.com/fracsweep/sweep/internal/dataset"
	"github.com/fracsweep/sweep/internal/job"
	"github.com/fracsweep/sweep/internal/search"
	"github.com/fracsweep/sweep/schema"
)

// OpenAnyKind is Open for a grid of any kind of job.
func OpenAnyKind(ctx context.Context, grid *job.Grid, dir string) (*Sweep, error) {
	return open(ctx, grid, search.For, dir, false)
}

// OpenSource and DryRunSource take the source of jobs, which the public API derives from the grid.

func OpenSource(ctx context.Context, grid *schema.Grid, source search.Source, dir string, overwrite bool) (*Sweep, error) {
	return open(ctx, grid.File(), given(source), dir, overwrite)
}

func DryRunSource(ctx context.Context, grid *schema.Grid, source search.Source, dir string, overwrite bool) (Preview, error) {
	return dryRun(ctx, grid.File(), given(source), dir, overwrite)
}

func given(source search.Source) sourceFactory {
	return func(*job.Grid, *dataset.Snapshot) (search.Source, error) { return source, nil }
}

// CacheNoStoredRows has the sweep read every committed row back from its directory.
func (s *Sweep) CacheNoStoredRows() { s.plan.rows.maxBytes = 0 }
