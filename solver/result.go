package solver

// Norms measures a difference e on the coarse interior nodes at TEnd.
type Norms struct {
	// Max is max|e|, L2 is √(h Σe²), and Signed is max e. In a box, h stands for
	// the volume of a cell.
	Max, L2, Signed float64
}

// Result is what a job gives. A pointer is nil where it does not apply.
type Result struct {
	// CN, Rem1 and Rem2 measure exact − computed for the coarse solution and its
	// first and second extrapolation. Diff1 and Diff2 measure u_h − u_{h/2} and
	// u_{h/2} − u_{h/4}, and need no exact solution.
	CN, Rem1, Rem2, Diff1, Diff2 *Norms
	// UMax is max|u| and Mass is h Σu, of the coarse solution.
	UMax, Mass float64
	// Method names what ran, coarsest mesh first, as in "dense+projection".
	Method string
	// Seconds is the time that the job's meshes took, set-up included. A mesh
	// that a Ladder remembered counts with the time it took then.
	Seconds float64
	Profile *Profile
	// PeakError is the largest |exact − computed| of the coarse solution after any step.
	PeakError *float64
	Probes    *Probes
}

// Profile holds curves at TEnd on the coarse nodes, both ends included. A slice
// is nil where it does not apply.
type Profile struct {
	X, CN, Rem2, Exact, Series []float64
	// Y and Z are the other axes of a box. The values then cover every
	// combination of the axes, with x varying fastest.
	Y, Z []float64
}
