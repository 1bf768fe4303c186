package observe

import (
	"errors"
	"slices"
	"strconv"
	"strings"
)

// CSV returns the set as a results directory keeps it: a plain table with a
// column for each quantity, and every digit.
func (s *Set) CSV() []byte {
	var text []byte
	for i := -1; i < len(s.X); i++ {
		for q, column := range s.Columns() {
			switch {
			case *column == nil:
			case i < 0:
				text = append(append(text, Keys[q]...), ',')
			default:
				text = append(strconv.AppendFloat(text, (*column)[i], 'g', -1, 64), ',')
			}
		}
		text[len(text)-1] = '\n'
	}
	return text
}

// ParseCSV undoes CSV. Its caller must compare the result's Summary with the study's.
func ParseCSV(data []byte) (*Set, error) {
	s := &Set{}
	var columns []*[]float64
	for line := range strings.Lines(string(data)) {
		cells := strings.Split(strings.TrimSpace(line), ",")
		if columns == nil {
			for _, name := range cells {
				q := slices.Index(Keys[:], name)
				if q < 0 {
					return nil, errors.New("it has an unknown column")
				}
				columns = append(columns, s.Columns()[q])
			}
			continue
		}
		if len(cells) != len(columns) {
			return nil, errors.New("a row has the wrong length")
		}
		for i, cell := range cells {
			v, err := strconv.ParseFloat(cell, 64)
			if err != nil {
				return nil, errors.New("a value is not a number")
			}
			*columns[i] = append(*columns[i], v)
		}
	}
	return s, nil
}
