package solver

import (
	"bytes"
	"errors"
	"io"
	"math"
	"runtime"
	"slices"
	"testing"

	"pgregory.net/rapid"
)

func pauseAtEveryStep(t *testing.T) {
	usual := pauseWork
	pauseWork = 0
	t.Cleanup(func() { pauseWork = usual })
}

// saved is a State that outlives its pause.
type saved struct {
	done        float64
	step, steps int
	data        []byte
}

// saveAtEveryPause solves a job on l, and returns each of its checkpoints.
func saveAtEveryPause(t tester, l *Ladder, o Options) (r Result, all []saved, err error) {
	r, err = l.SolveWith(t.Context(), o, Checkpoints{Pause: func(s State) error {
		var data bytes.Buffer
		if n, err := s.WriteTo(&data); err != nil || n != s.Size || int64(data.Len()) != n {
			t.Fatalf("wrote %d bytes of %d: %v", data.Len(), s.Size, err)
		}
		if s.Done <= 0 || s.Done >= 1 || (len(all) > 0 && s.Done <= all[len(all)-1].done) {
			t.Fatalf("pause %d has %g done", len(all), s.Done)
		}
		all = append(all, saved{s.Done, s.Step, s.Steps, data.Bytes()})
		return nil
	}})
	return r, all, err
}

// wantResumed checks that a solve goes on from the saved step, to the wanted bits.
func wantResumed(t tester, p Problem, o Options, from saved, want Result) {
	var first *State
	got, err := NewLadder(p).SolveWith(t.Context(), o, Checkpoints{From: bytes.NewReader(from.data), Pause: func(s State) error {
		if first == nil {
			first = &s
		}
		return nil
	}})
	if err != nil || !sameValues(got, want) {
		t.Fatalf("%+v, resumed at step %d of %d, gives other values: %v", o, from.step, from.steps, err)
	}
	if first == nil || first.Done != from.done || first.Step != from.step || first.Steps != from.steps {
		t.Fatalf("saved at step %d of %d, it resumed at %+v", from.step, from.steps, first)
	}
}

func checkResuming(t *rapid.T, p Problem, o Options) {
	o.Profile, o.Richardson = true, rapid.Bool().Draw(t, "richardson")
	o.Method = rapid.SampledFrom(allMethods).Draw(t, "method")
	o.Halve = rapid.SampledFrom([]Halving{HalveBoth, HalveH, HalveTau}).Draw(t, "halve")
	if chance(t, "euler", 0.25) {
		o.TimeRule = Euler
	}
	if chance(t, "stores", 0.25) {
		drawStorage(t, &p, o)
	}
	if rapid.Bool().Draw(t, "watched") {
		o.PeakError, p.Exact = true, nil
		p.Solution = func(dst []float64, _ Nodes, at float64) error { // The peak comes early.
			for i := range dst {
				dst[i] = 50 * math.Exp(-at/p.TEnd)
			}
			return nil
		}
		o.Observe = &Observations{T: []float64{0.1 * p.TEnd, 0.55 * p.TEnd, p.TEnd}}
		for d, axis := range []*[]float64{&o.Observe.X, &o.Observe.Y, &o.Observe.Z}[:p.dimensions()] {
			*axis = slices.Repeat([]float64{p.direction(d).Origin + 0.4*p.direction(d).Length}, 3)
		}
	}
	want := mustSolve(t, p, o)
	got, all, err := saveAtEveryPause(t, NewLadder(p), o)
	if err != nil || !sameValues(got, want) {
		t.Fatalf("saving changes the values of %+v: %v", o, err)
	}
	if len(all) == 0 {
		t.Skip("there is no pause in one step, or in one projection")
	}
	for _, i := range []int{0, rapid.IntRange(0, len(all)-1).Draw(t, "pause"), len(all) - 1} {
		wantResumed(t, p, o, all[i], want)
	}
}

func TestAnyLineResumesToTheSameBits(t *testing.T) {
	pauseAtEveryStep(t)
	rapid.Check(t, func(t *rapid.T) {
		if chance(t, "the paper's", 0.3) {
			checkResuming(t, drawProblem(t), drawOptions(t, 20, 30))
			return
		}
		l, o := drawPlainLine(t, 12)
		checkResuming(t, l.problem(), o)
	})
}

func TestAnyBoxResumesToTheSameBits(t *testing.T) {
	pauseAtEveryStep(t)
	rapid.Check(t, func(t *rapid.T) {
		p, o := drawBox(t, 3, 2, 4)
		if rapid.Bool().Draw(t, "general") {
			generalise(t, &p, o)
		}
		addWhatDoesNotSeparate(t, &p)
		checkResuming(t, p, o)
	})
}

func TestACheckpointHoldsTheMeshesThatAnEarlierJobSolved(t *testing.T) {
	pauseAtEveryStep(t)
	p, o := roughProblem(), Options{Cells: 8, Steps: 4, Richardson: true, Method: March, Profile: true}
	for _, earlier := range []Options{{Cells: 4, Steps: 2}, {Cells: 16, Steps: 8}} {
		ladder := NewLadder(p)
		earlier.Richardson, earlier.Method = true, March
		if _, err := ladder.Solve(t.Context(), earlier); err != nil {
			t.Fatal(err)
		}
		want, all, err := saveAtEveryPause(t, ladder, o)
		if err != nil || len(all) == 0 || all[0].steps != all[len(all)-1].steps {
			t.Fatalf("after %+v, the job should march on one mesh: %d pauses, %v", earlier, len(all), err)
		}
		wantResumed(t, p, o, all[len(all)/2], want)
	}
}

// A boundary value that is round-off beside the early solution is not so beside the late one.
func TestAResumedMarchRemembersHowLargeItsSolutionWas(t *testing.T) {
	pauseAtEveryStep(t)
	l := plainLine{Direction: Direction{Beta: 1.8, KBeta: 1, Length: 1}, tEnd: 3, riesz: plainTerm{at: func(_, _ float64) float64 { return 1 }},
		initial: func(x, _ float64) float64 { return math.Sin(math.Pi * x) }, pattern: func(_, _ float64) float64 { return 0 },
		boundary: func(_, _ float64) float64 { return 1e-12 }}
	o := Options{Cells: 8, Steps: 60}
	want, all, err := saveAtEveryPause(t, NewLadder(l.problem()), o)
	if err != nil || want.UMax > 1e-6 {
		t.Fatalf("max|u| is %g: %v", want.UMax, err)
	}
	wantResumed(t, l.problem(), o, all[len(all)-2], want)
}

func TestACheckpointThatIsDamagedOrForeignIsRefused(t *testing.T) {
	pauseAtEveryStep(t)
	p, o := allenCahn(), Options{Cells: 2, Steps: 8, Richardson: true, Method: Dense}
	want, all, err := saveAtEveryPause(t, NewLadder(p), o)
	if err != nil {
		t.Fatal(err)
	}
	data, ladder := all[9].data, NewLadder(p) // It has a finished mesh and a march with guesses.
	refused := func(what string, o Options, data []byte) {
		t.Helper()
		if _, err := ladder.SolveWith(t.Context(), o, Checkpoints{From: bytes.NewReader(data)}); !errors.Is(err, ErrCheckpoint) {
			t.Fatalf("%s: got %v", what, err)
		}
	}
	for i := range data {
		flipped := slices.Clone(data)
		flipped[i] ^= 1 << (i % 8)
		refused("one bit flipped", o, flipped)
		refused("cut short", o, data[:i])
	}
	if got, err := ladder.Solve(t.Context(), o); err != nil || !sameValues(got, want) {
		t.Errorf("the refusals have spoilt the ladder: %v", err)
	}
	for what, change := range map[string]func(*Options){
		"cells": func(o *Options) { o.CellsY = 3 }, "steps": func(o *Options) { o.Steps++ }, "method": func(o *Options) { o.Method = March },
		"scheme": func(o *Options) { o.Scheme = Centred }, "rule": func(o *Options) { o.TimeRule = Midpoint },
		"damping": func(o *Options) { o.DampedSteps = 1 }, "splitting": func(o *Options) { o.Splitting = ADI },
	} {
		other := o
		change(&other)
		refused("other "+what, other, data)
	}
}

// Other coefficients give other eigenvectors, as another processor's rounding may.
func TestAStateInAnotherBasisIsRefused(t *testing.T) {
	pauseAtEveryStep(t)
	p, o := allenCahn(), Options{Cells: 12, Steps: 8, Method: Dense}
	_, all, err := saveAtEveryPause(t, NewLadder(p), o)
	if err != nil {
		t.Fatal(err)
	}
	p.Beta += 1e-6
	if _, err := NewLadder(p).SolveWith(t.Context(), o, Checkpoints{From: bytes.NewReader(all[3].data)}); !errors.Is(err, ErrCheckpoint) {
		t.Errorf("got %v", err)
	}
}

func TestSavingMakesNoCopyOfTheState(t *testing.T) {
	errEnough := errors.New("enough")
	_, err := NewLadder(allenCahn()).SolveWith(t.Context(), Options{Cells: 260, Steps: 100}, Checkpoints{Pause: func(s State) error {
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		_, err := s.WriteTo(io.Discard)
		runtime.ReadMemStats(&after)
		if took := int64(after.TotalAlloc - before.TotalAlloc); err != nil || took > s.Size/8 {
			t.Errorf("saving %d bytes allocated %d: %v", s.Size, took, err)
		}
		return errEnough
	}})
	if !errors.Is(err, errEnough) {
		t.Errorf("got %v", err)
	}
}

func TestATinyJobNeverPauses(t *testing.T) {
	o := Options{Cells: 8, Steps: 8, Richardson: true, Method: March}
	if _, all, err := saveAtEveryPause(t, NewLadder(roughProblem()), o); err != nil || len(all) > 0 {
		t.Errorf("%d pauses: %v", len(all), err)
	}
}
