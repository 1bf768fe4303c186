package report_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/fracsweep/sweep/internal/report"
	"github.com/fracsweep/sweep/internal/sweeptest"
)

// manufactured is a study of u = exp(−rate·t)·sin(πx) at β = 2 with its source typed out.
type manufactured struct {
	rate, kBeta          float64
	hasExact, richardson bool
	// steps is how the grid refines, and finer has one more job.
	steps, finer string
	options      report.Options
}

func randomManufactured(random *rand.Rand) manufactured {
	m := manufactured{rate: 0.5 + random.Float64(), kBeta: 0.5 + random.Float64(), hasExact: random.IntN(3) > 0}
	m.richardson = !m.hasExact || random.IntN(2) > 0
	m.options = report.Options{Check: expect(2), Norm: []string{"max", "l2"}[random.IntN(2)]}
	// The series in one step run into the error of the other.
	steps := []string{"cells = [8, 16, 32, 64%s]", "cells = [4, 8, 16, 32, 64, 128, 256, 512%s]\nsteps = 10", "steps = [4, 8, 16, 32, 64, 128, 256%s]\ncells = 512"}
	direction := random.IntN(len(steps))
	m.steps, m.finer = fmt.Sprintf(steps[direction], ""), fmt.Sprintf(steps[direction], ", 1024")
	if direction == 0 && m.hasExact && m.richardson {
		m.options.Stage, m.options.Check = "rem1", expect(4)
	}
	return m
}

// grid multiplies the source's term in Kβ by a factor, and adds a formula to it.
func (m manufactured) grid(factor float64, added, steps string) string {
	solution := "initial = 'sin(pi*x)'"
	if m.hasExact {
		solution = fmt.Sprintf("exact = 'exp(-%v*t)*sin(pi*x)'", m.rate)
	}
	return fmt.Sprintf("richardson = %v\n[problem]\n%s\nsource = '(%v*k_beta*pi^2 - %v)*exp(-%[4]v*t)*sin(pi*x) + %s'\n[grid]\nbeta = 2\nk_beta = %v\n%s",
		m.richardson, solution, factor, m.rate, added, m.kBeta, steps)
}

func TestCheckFailsEveryDefectAndPassesEverySoundStudy(t *testing.T) {
	for seed := range uint64(10) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			random := rand.New(rand.NewPCG(seed, 1))
			m := randomManufactured(random)
			t.Logf("%+v\n%s", m.options, m.grid(1, "0", m.steps))

			dir := sweeptest.Run(t, m.grid(1, "0", m.steps))
			wantCheck(t, dir, m.options, "")
			interrupt(t, dir, m.grid(1, "0", m.finer))
			wantCheck(t, dir, m.options, "1 job missing")

			if m.hasExact {
				// Every slip in the source gets a warning, and one that is as large as the errors fails the check.
				slip := math.Copysign(math.Pow(10, -2-3*random.Float64()), random.NormFloat64())
				wantText(t, overview(t, sweeptest.Run(t, m.grid(1+slip, "0", m.steps)), 0), disagree)
				wantCheck(t, sweeptest.Run(t, m.grid(1+math.Copysign(0.01, slip), "0", m.steps)), m.options, disagree)
			}

			shape := []string{"(abs(t - %v) < %v)", "exp(-((t - %v)/%v)^2)"}[random.IntN(2)]
			pulse := fmt.Sprintf(shape+"*sin(pi*x)*100", random.Float64(), math.Pow(10, -3-5*random.Float64()))
			wantCheck(t, sweeptest.Run(t, m.grid(1, pulse, m.steps)), m.options, missedPulse)
		})
	}
}
