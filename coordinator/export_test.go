package coordinator

// These take the source of jobs, which the public API derives from the grid.
var (
	OpenSource   = open
	DryRunSource = dryRun
)

// CacheNoStoredRows has the sweep read every committed row back from its directory.
func (s *Sweep) CacheNoStoredRows() { s.plan.rows.maxBytes = 0 }
