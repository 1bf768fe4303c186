package invoke

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"

	"github.com/fracsweep/sweep/internal/text/words"
)

// These keys have a meaning of their own in what a program writes.
const (
	failureKey  = "failure"
	evaluateKey = "evaluate"
	uKey        = "u"
)

// object is a line of JSON that a program wrote.
type object map[string]json.RawMessage

// cutObjectLine cuts whole lines around the first one that starts with a brace. line is nil if none does.
func cutObjectLine(lines []byte) (before, line, after []byte) {
	for from := 0; ; {
		brace := bytes.IndexByte(lines[from:], '{')
		if brace < 0 {
			return lines, nil, nil
		}
		brace += from
		end := len(lines)
		if n := bytes.IndexByte(lines[brace:], '\n'); n >= 0 {
			end = brace + n + 1
		}
		// A carriage return ends the text of a progress bar.
		if start := len(bytes.TrimRight(lines[:brace], " \t")); start == 0 || lines[start-1] == '\n' || lines[start-1] == '\r' {
			return lines[:start], lines[start:end], lines[end:]
		}
		from = end
	}
}

// looseToken matches a JSON string, or a word that may be a number.
var looseToken = regexp.MustCompile(`"(?:[^"\\]|\\.)*"|[-+.\w]+(?:\(\w*\))?`)

// parseObject also accepts numbers as other languages print them, such as NaN and 1.0D-03.
// It turns those that are not finite into texts.
func parseObject(line []byte) (fields object, err error) {
	if json.Unmarshal(line, &fields) == nil {
		return fields, nil
	}
	err = json.Unmarshal(looseToken.ReplaceAllFunc(line, func(token []byte) []byte {
		switch v, ok := parseNumber(string(token)); {
		case !ok:
			return token
		case !isFinite(v):
			return appendText(nil, string(token))
		default:
			return strconv.AppendFloat(nil, v, 'g', -1, 64)
		}
	}), &fields)
	return fields, err
}

// parseLine returns nil for a line that is not JSON, and an error if it was meant to be an answer.
func (r *run) parseLine(line []byte) (object, error) {
	if !bytes.HasSuffix(bytes.TrimSpace(line), []byte("}")) && !bytes.Contains(line, []byte(":")) {
		return nil, nil
	}
	fields, err := parseObject(line)
	if err == nil {
		return fields, nil
	}
	isNamed := func(key string) bool {
		return bytes.Contains(line, []byte(`"`+key+`":`)) || bytes.Contains(line, []byte(`'`+key+`':`))
	}
	if isNamed(failureKey) || (len(r.keys) > 0 && !slices.ContainsFunc(r.keys, func(key string) bool { return !isNamed(key) })) {
		return nil, fmt.Errorf("its answer is not one line of valid JSON: %w", err)
	}
	return nil, nil
}

func (o object) count(keys []string) (n int) {
	for _, key := range keys {
		if o[key] != nil {
			n++
		}
	}
	return n
}

// failure returns the reason that the object gives for a failure, or nil.
func (o object) failure() error {
	why := string(o[failureKey])
	if why == "" || why == "null" || why == "false" {
		return nil
	}
	_ = json.Unmarshal(o[failureKey], &why) // Any other value stands as it was written.
	if why == "" || why == "true" {
		why = "it reported a failure"
	}
	return errors.New(words.Shorten(why, 2000))
}

// decode reads the outputs that are given by name, and u.
func (r *run) decode(fields object) (outputs, u []float64, err error) {
	if err := fields.failure(); err != nil {
		return nil, nil, err
	}
	for _, key := range r.keys {
		if fields[key] == nil {
			return nil, nil, fmt.Errorf("the output %s is missing from its answer", key)
		}
	}
	outputs = make([]float64, len(r.outputs))
	for i, o := range r.outputs {
		if !o.located {
			if outputs[i], err = decodeNumber(fields[o.name]); err != nil {
				return nil, nil, fmt.Errorf("the output %s %w", o.name, err)
			}
		}
	}
	if r.WantsU {
		u, err = DecodeList(uKey, fields[uKey])
	}
	return outputs, u, err
}

// decodeNumber returns NaN for null. Its error completes a sentence about the value.
func decodeNumber(value []byte) (float64, error) {
	switch string(value) {
	case "null":
		return math.NaN(), nil
	case "true":
		return 1, nil
	case "false":
		return 0, nil
	}
	unquoted := bytes.Trim(value, `"`)
	v, ok := parseNumber(string(unquoted))
	switch {
	case ok && !isFinite(v):
		return 0, fmt.Errorf("is %s, which is not finite", words.Shorten(string(unquoted), 40))
	case !ok || len(unquoted) < len(value):
		return 0, fmt.Errorf("is %s, but must be one number", words.Shorten(string(value), 40))
	}
	return v, nil
}

// ParseRequest reads the line that Batch.Evaluate gets. It accepts the same forms of numbers as an answer may have.
func ParseRequest(line []byte) (map[string]json.RawMessage, error) { return parseObject(line) }

// DecodeList reads the finite numbers of the named field from valid JSON. One number counts as a list, as MATLAB writes it.
func DecodeList(name string, list []byte) (u []float64, err error) {
	if list[0] == '[' {
		list = bytes.TrimSpace(list[1 : len(list)-1])
	}
	if bytes.ContainsAny(list, "[{") {
		return nil, errors.New(name + " must be one flat list of numbers")
	}
	if u = make([]float64, 0, bytes.Count(list, []byte(","))+1); len(list) == 0 {
		return u, nil
	}
	for value := range bytes.SplitSeq(list, []byte(",")) {
		v, err := decodeNumber(bytes.TrimSpace(value))
		if err == nil && math.IsNaN(v) {
			err = errors.New("is null, but must be a number")
		}
		if err != nil {
			return nil, fmt.Errorf("value %d of %s %w", len(u)+1, name, err)
		}
		u = append(u, v)
	}
	return u, nil
}
