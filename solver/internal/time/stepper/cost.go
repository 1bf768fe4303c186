package stepper

import "github.com/fracsweep/sweep/solver/internal/space/operator"

// ReactionSolves is the usual number of solves in a step that iterates on a reaction.
const ReactionSolves = 3

// Seconds estimates the time of a march on an operator with the given cost, without the time spent in
// the problem's own functions.
func Seconds(w *operator.Work, c Clock, op *operator.Cost) float64 {
	setUp, steps, step := op.SetUp, w.Steps, op.Step+op.Solve
	reaction := (ReactionSolves - 1) * op.Solve
	if w.Dimensions == 1 {
		if reaction += (180 + 11*(w.Nodes+1)) * operator.Nanosecond; w.General || w.Reacts {
			steps += float64(c.Damped)
		}
	} else {
		pass := w.Pass()
		setUp += 20e3*operator.Nanosecond + (2+w.Terms+w.Watched)*op.Load + (4+w.Terms)*w.Nodes*operator.PagingSeconds
		step += 300*operator.Nanosecond + (1+w.Terms/2+oneIf(w.Split))*pass + oneIf(w.Field)*(op.Load+pass)
		reaction += 10*pass + ReactionSolves*(2*op.Load+4*pass)
	}
	if w.Zones > 0 { // Each zone is read for the right-hand side, and then updated.
		step += (w.Zones + 1) * (8*operator.Nanosecond + 1.5*w.Pass())
		setUp += w.Zones * (100*operator.Nanosecond + w.Nodes*operator.PagingSeconds)
	}
	return setUp + steps*(step+oneIf(w.Reacts)*reaction)
}

// Memory bounds the vectors of a march besides the operator's, and says how many of them only Newton's
// method needs.
func Memory(w *operator.Work, c Clock, op *operator.Cost) (vectors, newton float64) {
	const reactionVectors = 9 // those of a reactionSolver, and the first of GMRES
	if vectors = 25 + w.Terms; w.Dimensions > 1 {
		vectors = 3 + w.Terms + oneIf(op.Iterative) + 2*oneIf(w.Field)
	}
	vectors += oneIf(op.Iterative || w.Reacts) * float64(historyDepth(int(w.Nodes)))
	const exchangeVectors = 6 // those of an exchange besides its gaps, and one for the result of Stored
	vectors += w.Zones + oneIf(w.Zones > 0)*exchangeVectors
	vectors += oneIf(w.Field && c.Rule == Mean) * float64(len(abscissae))
	return vectors + oneIf(w.Reacts)*(reactionVectors+newtonRestart), oneIf(w.Reacts) * newtonRestart
}

// oneIf is 1 if the condition holds, and otherwise 0.
func oneIf(condition bool) float64 {
	if condition {
		return 1
	}
	return 0
}
