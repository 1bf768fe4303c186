package report

import (
	"cmp"
	"fmt"
	"io"
	"slices"

	"github.com/fracsweep/sweep/internal/report/convergence"
	"github.com/fracsweep/sweep/internal/report/document"
)

// mostOverviewRows keeps the end of a huge sweep quick and small in memory.
const mostOverviewRows = 250_000

// defaultWidth is for text that does not go to a terminal.
const defaultWidth = 100

// Overview writes what a finished sweep shows unasked: what it observed, fitted or
// refined, and the tables of stage cn and, where it has errors, of rem2, or a summary
// if they are long. It leaves failed and missing jobs to its caller. Width is 0 if w
// is not a terminal. Command is what the reader can run for the whole report.
func Overview(w io.Writer, dir, command string, width int) error {
	s, err := open(dir)
	if err != nil || s.snapshot.Rows == 0 {
		return err
	}
	blocks, err := s.overview(command)
	if err != nil {
		return err
	}
	return document.WriteText(w, slices.Values(blocks), cmp.Or(width, defaultWidth))
}

func (s *source) overview(command string) (blocks []document.Block, err error) {
	if s.snapshot.Rows > mostOverviewRows {
		return []document.Block{document.Command{Line: command,
			Purpose: fmt.Sprintf("%s: %s. For errors and orders", s.study.Problem, count(s.snapshot.Rows, "row"))}}, nil
	}
	if err := s.selectRows(""); err != nil {
		return nil, err
	}
	s.drawnStage = s.lastStage()
	model, err := s.modelling("")
	if err != nil {
		return nil, err
	}
	if s.searches() {
		model.keepResults()
	}
	if err := s.examine(); err != nil {
		return nil, err
	}
	notes, isAbridged, shown := legend{}, false, []string{"cn", "rem2"}
	if model != nil {
		if blocks, err = model.blocks(overviewExtent.mostJobs, nil, nil); err != nil {
			return nil, err
		}
		isAbridged = model.isAbridged
	}
	if s.searches() {
		shown = nil
	}
	for _, stage := range shown {
		m, err := s.measure(stage, "max")
		if err != nil {
			return nil, err
		}
		a, err := analyse(s, m, convergence.Unrefined)
		if err != nil {
			return nil, err
		}
		if model != nil && (len(a.series) == 0 || s.isMeasured()) {
			isAbridged = isAbridged || len(a.series) > 0
			break
		}
		section, err := a.section(overviewExtent, notes)
		if err != nil {
			return nil, err
		}
		blocks = slices.AppendSeq(blocks, section.blocks)
		isAbridged = isAbridged || section.isAbridged()
		if !s.study.Richardson || m.basis != fromExact || (len(a.series) == 0 && isAbridged) {
			break
		}
	}
	blocks = append(blocks, warningBlocks(s.problemWarnings())...)
	if isAbridged {
		blocks = append(blocks, document.Command{Purpose: "For more", Line: command})
	}
	if s.observed != nil {
		blocks = append(blocks, document.Command{Purpose: "For the plots", Line: command + " --format html > report.html"})
	} else if s.study.Profile {
		blocks = append(blocks, document.Command{Purpose: "To plot the profiles", Line: command + " --figures figures"})
	}
	return blocks, nil
}
