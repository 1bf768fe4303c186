package kernel

// StripCols is the width of a strip: a narrow row-major matrix, one row of which fits in registers.
const StripCols = 4 * Lanes

// Rotation takes (p, q) to (Cos·p + Sin·q, Cos·q − Sin·p).
type Rotation struct{ Cos, Sin float64 }

// Rotate applies rotation k to the rows k and k + 1 of a strip, for each k in turn.
func Rotate(strip []float64, rotations []Rotation) {
	strip = strip[:(len(rotations)+1)*StripCols]
	if Vectorised && len(rotations) > 0 {
		rotateAVX2(strip, &rotations[0].Cos, len(rotations))
		return
	}
	for k, r := range rotations {
		p, q := stripRow(strip, k), stripRow(strip, k+1)
		for j := range StripCols {
			p[j], q[j] = r.Cos*p[j]+r.Sin*q[j], r.Cos*q[j]-r.Sin*p[j]
		}
	}
}

// Reflect multiplies the first len(w) rows of a strip by I − wwᵀ.
func Reflect(strip, w []float64) {
	strip = strip[:len(w)*StripCols]
	if Vectorised {
		reflectAVX2(strip, w)
		return
	}
	var dots [StripCols]float64
	Combine(dots[:], 0, strip, w)
	for k, weight := range w {
		row := stripRow(strip, k)
		for j := range StripCols {
			row[j] -= weight * dots[j]
		}
	}
}

func stripRow(strip []float64, k int) *[StripCols]float64 {
	return (*[StripCols]float64)(strip[k*StripCols:])
}
