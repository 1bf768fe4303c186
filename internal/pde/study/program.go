package study

import (
	"encoding/json"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/fracsweep/sweep/internal/job"
	"github.com/fracsweep/sweep/internal/job/observe"
	"github.com/fracsweep/sweep/internal/pde/equation"
	"github.com/fracsweep/sweep/internal/pde/problem"
	"github.com/fracsweep/sweep/solver"
)

// These settings describe a user's program that serves as one more scheme. The last holds its
// job.ProgramID, and is not a key of the grid file.
const (
	SchemePath     = "program.scheme"
	OrdersPath     = "program.orders"
	TimeOrdersPath = "program.time_orders"
	programIDPath  = "program.id"
)

var programKeys = []Key{
	{Path: SchemePath, Kind: Name, Format: 3, Reserves: slices.Concat([]string{"origin", "grid_dir"}, namesAcross("y"), namesAcross("z"))},
	{Path: OrdersPath, Kind: Pair, Format: 3},
	{Path: TimeOrdersPath, Kind: Pair, Default: "2, 4", Format: 3},
	{Path: programIDPath, Kind: Summary, Format: 3},
}

// ProgramScheme is the name of the user's program as a scheme, or empty if the study has none.
func (s Study) ProgramScheme() string { return s.Settings[SchemePath] }

// Schemes lists the schemes that a job may have. The first is the default.
func (s Study) Schemes() []string {
	if name := s.ProgramScheme(); name != "" {
		return append([]string{name}, equation.Schemes...)
	}
	return equation.Schemes
}

// programUses reports whether name is an axis of the user's own in a study with a program. It is unknown which of those
// axes the program reads, so jobs that differ in any of them share no mesh.
func (s Study) programUses(name string) bool {
	return s.ProgramScheme() != "" && slices.Contains(s.OwnAxes, name)
}

// SetProgram makes the identity of the program part of the study.
func (s *Study) SetProgram(id job.ProgramID) {
	text, _ := json.Marshal(id) // It holds only texts, and its keys come out sorted.
	k, _ := Lookup(programIDPath)
	s.Set(k, string(text))
}

// programID returns nil for a text that holds no identity.
func programID(text string) (id job.ProgramID) {
	if text == "" || json.Unmarshal([]byte(text), &id) != nil || len(id) == 0 {
		return nil
	}
	return id
}

// external describes the program to the solver, without a function that runs it. It is nil if there is none.
func (s Study) external() *solver.External {
	if s.ProgramScheme() == "" {
		return nil
	}
	return &solver.External{Orders: s.pair(OrdersPath), TimeOrders: s.pair(TimeOrdersPath),
		SourceAsLimit: s.Formulas == nil || s.Formulas.Source == problem.Auto}
}

// namesAcross names the inputs that a program gets for the direction y or z.
func namesAcross(coordinate string) (names []string) {
	for _, name := range []string{"alpha", "beta", "k_alpha", "k_beta", "origin", "length", "h", "cells"} {
		names = append(names, name+"_"+coordinate)
	}
	return names
}

// ProgramInputs names the numbers that the program gets for each mesh.
func (s Study) ProgramInputs() []string {
	names := s.variables("origin")
	if s.Steady() {
		names = slices.DeleteFunc(names, func(name string) bool { return slices.Contains(TimeNames, name) })
	}
	for _, coordinate := range coordinates[1:s.Dimensions()] {
		names = append(names, namesAcross(coordinate)...)
	}
	return names
}

// ProgramJob returns the values of ProgramInputs, and the scheme, for one mesh of a job.
func (s Study) ProgramJob(j Job, m solver.ExternalMesh) job.Job {
	j.Cells, j.Steps = m.Cells[0], m.Steps
	j.TypedH, j.TypedTau = j.Length/float64(j.Cells), j.TEnd/float64(j.Steps)
	var numbers []float64
	for i, v := range j.values() {
		if i >= ParameterCount || !s.Steady() || !slices.Contains(TimeNames, ParameterNames[i]) {
			numbers = append(numbers, v)
		}
	}
	numbers = append(numbers, m.Directions[0].Origin)
	for i, d := range m.Directions[1:] {
		cells := float64(m.Cells[i+1])
		numbers = append(numbers, d.Alpha, d.Beta, d.KAlpha, d.KBeta, d.Origin, d.Length, d.Length/cells, cells)
	}
	return job.Job{Numbers: numbers, Texts: []string{j.Scheme}}
}

var schemeName = regexp.MustCompile(`^[\pL\pN]([\pL\pN_. -]*[\pL\pN])?$`)

// CheckSchemeName returns a *KeyError unless a program may have the name.
func CheckSchemeName(name string) error {
	switch {
	case !schemeName.MatchString(name) || len(name) > MaxNameBytes:
		return &KeyError{SchemePath, fmt.Sprintf("%q cannot name a scheme", Shorten(name)),
			fmt.Sprintf("use up to %d letters and digits, with _ . - or spaces between them", MaxNameBytes)}
	case slices.Contains(equation.Schemes, strings.ToLower(name)):
		return &KeyError{SchemePath, fmt.Sprintf("%q is the name of a built-in scheme", name), "give your scheme another"}
	}
	return nil
}

// withProgram lists the settings that a study with a program may have, apart from those of a direction,
// of an end and of storage. A new setting is refused there until it is listed here.
var withProgram = []string{SchemePath, OrdersPath, TimeOrdersPath, programIDPath, ExponentsPath, "steady", "halve",
	"time_rule", "damped_steps", "splitting", observe.Setting, observe.CurvesSetting,
	dimensionsPath, "problem.origin", "problem.reaction", "problem.boundary"}

// checkProgram refuses a program that is not fully described, and any setting that needs more from the
// program than u at t_end.
func (s Study) checkProgram() error {
	if !slices.ContainsFunc(programKeys, func(k Key) bool { return s.has(k.Path) }) {
		return nil
	}
	if err := CheckSchemeName(s.ProgramScheme()); err != nil {
		return err
	}
	if programID(s.Settings[programIDPath]) == nil {
		return &KeyError{SchemePath, "the study identifies no program for its scheme", "read the study from a grid file"}
	}
	for _, path := range []string{OrdersPath, TimeOrdersPath} {
		name := strings.TrimPrefix(path, "program.")
		if e := s.pair(path); !areExponents(e) {
			return &KeyError{path, fmt.Sprintf("%s is [%s], but its powers must rise, and lie from %v to %v", name, Shorten(s.Text(path)), leastExponent, mostExponent),
				fmt.Sprintf("give the two lowest powers of the step in the scheme's error, as in %s = [2, 4]", name)}
		}
	}
	const supported = "remove it; a program as a scheme supports intervals, rectangles and boxes, with any terms and ends, " +
		"and steady, halve, profile, [refine], [curves] and observations of u at t_end"
	others := slices.Concat(transportKeys(tables[0]), directionKeys(tables[1]), directionKeys(tables[2]), endKeys(), storageKeys)
	for _, k := range s.settingKeys() {
		isOther := slices.ContainsFunc(others, func(other Key) bool { return other.Path == k.Path })
		if !isOther && !slices.Contains(withProgram, k.Path) && !s.isDefault(k, s.Settings[k.Path]) {
			name, _ := k.ProblemName()
			return &KeyError{k.Path, name + " cannot be used with a program as a scheme", supported}
		}
	}
	if s.Observations != nil && s.Observations.T != nil {
		return &KeyError{SchemePath, "the observations have a time t, but a program as a scheme gives u only at t_end",
			"remove t from [observe], or from the columns of its data file, and the observations are then at t_end"}
	}
	return nil
}
