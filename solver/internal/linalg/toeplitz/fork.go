package toeplitz

// fork returns the same matrix with scratch space of its own.
func (m *Matrix) fork() *Matrix {
	return &Matrix{tails: m.tails, size: m.size, sides: m.sides, work: newSpectrum(m.size, nil), symbol: m.symbol, flux: m.flux}
}

// Fork returns the same inverse, for use on another thread.
func (inv *Inverse) Fork() *Inverse { return &Inverse{matrix: inv.matrix.fork(), a: inv.a, b: inv.b} }

// Fork returns the same products, for use on another thread.
func (p *Products) Fork() *Products {
	return &Products{matrix: p.matrix.fork(), fluxes: p.fluxes, values: newSpectrum(p.matrix.size, nil)}
}
