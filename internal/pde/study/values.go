package study

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/fracsweep/sweep/internal/job"
	"github.com/fracsweep/sweep/internal/pde/equation"
)

// IDOrder is the order in which the parameters enter a job's id. It must never change.
var IDOrder = []int{Alpha, Beta, KAlpha, KBeta, Length, TEnd, Cells, Steps, H, Tau}

// JobFrom reads a job of the equation from its named values. The numbers are those
// of ParameterNames followed by the user's own axes, and the one text is the scheme.
func JobFrom(j job.Job) Job {
	v := j.Numbers[:ParameterCount]
	typed := Job{
		Scheme: j.Texts[0], Alpha: v[Alpha], Beta: v[Beta], KAlpha: v[KAlpha], KBeta: v[KBeta], Length: v[Length], TEnd: v[TEnd],
		TypedH: v[H], TypedTau: v[Tau], Cells: int(v[Cells]), Steps: int(v[Steps]),
	}
	if len(j.Numbers) > ParameterCount {
		typed.Own = j.Numbers[ParameterCount:]
	}
	return typed
}

// Values is the inverse of JobFrom. The slab may be nil.
func (j Job) Values(slab *job.Slab) job.Job {
	parameters, numbers := j.parameters(), slab.Take(ParameterCount+len(j.Own))
	copy(numbers[copy(numbers, parameters[:]):], j.Own)
	if i := slices.Index(equation.Schemes, j.Scheme); i >= 0 {
		return job.Job{Numbers: numbers, Texts: equation.Schemes[i : i+1 : i+1]} // This saves an allocation.
	}
	return job.Job{Numbers: numbers, Texts: []string{j.Scheme}}
}

// Describe lists a job's parameters for people.
func (s Study) Describe(j Job) string {
	var parts []string
	add := func(name string, value float64) {
		parts = append(parts, name+"="+strconv.FormatFloat(value, 'g', -1, 64))
	}
	if j.Alpha != 0 {
		add("alpha", j.Alpha)
	}
	add("beta", j.Beta)
	parts = append(parts, fmt.Sprintf("cells=%d steps=%d", j.Cells, j.Steps))
	add("t_end", j.TEnd)
	add("k_alpha", j.KAlpha)
	add("k_beta", j.KBeta)
	for i, name := range s.OwnAxes {
		add(name, j.Own[i])
	}
	return strings.Join(append(parts, "scheme="+j.Scheme), " ")
}
