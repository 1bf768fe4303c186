//go:build unix

package main

import "fmt"

const ellipseGrid = `richardson = false
damped_steps = 2
[problem]
dimensions = 2
origin = -1
length = 2
region = "x^2 + (y/0.6)^2 < 1"
source = 1
[grid]
beta = 1.5
t_end = %g
cells = %d
steps = %d
`

// ellipse measures the time of one solve in a region. It then takes the first steps on three meshes, each with four
// times the nodes of the one before. If memory is proportional to the nodes, its second increase is four times its
// first.
func ellipse(b *build) ([]figure, error) {
	// centre is the continuous solution at (0, 0), from a Galerkin method with Jacobi polynomials.
	const centre = 0.173334189486
	ours, err := b.solveOne(fmt.Sprintf(ellipseGrid, 0.25, 512, 128), 1)
	if err != nil {
		return nil, err
	}
	var megabytes [3]float64
	for i := range megabytes {
		cells := 512 << i
		s, err := b.solveOne(fmt.Sprintf(ellipseGrid, 3/float64(cells), cells, 3), 1)
		if megabytes[i] = s.megabytes; err != nil {
			return nil, err
		}
	}
	growth := (megabytes[2] - megabytes[1]) / (megabytes[1] - megabytes[0])
	figures := []figure{cost("time", ours.seconds, "s"), cost("memory", ours.megabytes, "MB"), cost("added memory for four times the nodes", growth, "times")}
	if agree(ours.uMax, centre, 1e-4) != nil {
		err = fmt.Errorf("the largest value is %g, but should be %g", ours.uMax, centre)
	}
	return figures, err
}
