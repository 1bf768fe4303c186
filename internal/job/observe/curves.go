package observe

import (
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/fracsweep/sweep/internal/formula"
)

// CurvesSetting is the path at which a study stores the Summary of its curves.
const CurvesSetting = "curves"

// Curves are the measured curves that a study's formulas may call, sorted by name.
type Curves []formula.Curve

// Summary is stored in a study in place of the curves, which may be large. It has each one's name, number of points and
// digest, as in "inlet 84 9f86d0…, rain 12 60303a…". It is part of job ids, so the way it is computed must never change.
func (curves Curves) Summary() string {
	var parts []string
	for _, c := range curves {
		data := make([]byte, 0, 16*len(c.T))
		for _, column := range [...][]float64{c.T, c.U} {
			for _, v := range column {
				data = binary.LittleEndian.AppendUint64(data, math.Float64bits(v))
			}
		}
		digest := sha256.Sum256(data)
		parts = append(parts, fmt.Sprintf("%s %d %x", c.Name, len(c.T), digest[:16]))
	}
	return strings.Join(parts, ", ")
}

const curvesHeader = "curve,t,u\n"

// CSV returns the curves as a results directory keeps them: one table, with every digit.
func (curves Curves) CSV() []byte {
	text := []byte(curvesHeader)
	for _, c := range curves {
		for i, t := range c.T {
			text = append(strconv.AppendFloat(append(append(text, c.Name...), ','), t, 'g', -1, 64), ',')
			text = append(strconv.AppendFloat(text, c.U[i], 'g', -1, 64), '\n')
		}
	}
	return text
}

// ParseCurves undoes CSV. Its caller must compare the result's Summary with the study's.
func ParseCurves(data []byte) (curves Curves, _ error) {
	_, rows, _ := strings.Cut(string(data), "\n")
	for line := range strings.Lines(rows) {
		name, point, _ := strings.Cut(strings.TrimSpace(line), ",")
		first, second, _ := strings.Cut(point, ",")
		t, errT := strconv.ParseFloat(first, 64)
		u, errU := strconv.ParseFloat(second, 64)
		if errT != nil || errU != nil {
			return nil, errors.New("a value is not a number")
		}
		if len(curves) == 0 || curves[len(curves)-1].Name != name {
			curves = append(curves, formula.Curve{Name: strings.Clone(name)})
		}
		c := &curves[len(curves)-1]
		c.T, c.U = append(c.T, t), append(c.U, u)
	}
	return curves, nil
}
