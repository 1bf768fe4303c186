package job

import "encoding/json"

// Warning is a doubt about a result. Its code is for programs, and its text for people.
type Warning struct {
	Code string `json:"code"`
	Text string `json:"text"`
}

// Element is one member of a column's list or map. A NumberList uses its Number, a NumberMap
// its Key and Number, and a WarningList its Key, which is the code, and its Text.
type Element struct {
	Key, Text string
	Number    float64
}

// ListColumn is a column of the type NumberList, NumberMap or WarningList that cannot be set. The
// numbers must be finite. Its Text is JSON, which is also how a CSV file holds it.
func ListColumn[R any](name string, kind Type, elements func(*R) []Element) Column[R] {
	return Column[R]{Name: name, Kind: kind, Elements: elements, Text: func(r *R) string {
		list, byKey, warnings := []float64{}, map[string]float64{}, []Warning{}
		for _, e := range elements(r) {
			list, byKey[e.Key], warnings = append(list, e.Number), e.Number, append(warnings, Warning{e.Key, e.Text})
		}
		var text []byte
		switch kind { // Texts and finite numbers always encode.
		case NumberList:
			text, _ = json.Marshal(list)
		case NumberMap:
			text, _ = json.Marshal(byKey)
		default:
			text, _ = json.Marshal(warnings)
		}
		return string(text)
	}}
}
