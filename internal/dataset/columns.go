package dataset

import (
	"encoding/hex"
	"math"

	"github.com/parquet-go/parquet-go"

	"github.com/fracsweep/sweep/schema"
)

// column is one Parquet column of a table whose records have type R.
type column[R record] struct {
	name  string
	node  parquet.Node
	value func(*R) parquet.Value
}

type record interface {
	run | node | Failure
}

// run is a record of runs.
type run struct {
	id hexID
	schema.Row
}

// node is a record of profiles.
type node struct {
	id      *hexID
	profile *schema.Profile
	index   int
}

// Failure is a record of failures.parquet.
type Failure struct {
	JobID string
	schema.Failure
}

type hexID [2 * len(schema.JobID{})]byte

func toHex(id schema.JobID) (text hexID) {
	hex.Encode(text[:], id[:])
	return text
}

// Plain and dictionary encodings are the ones that every reader knows.
var (
	plainText    = parquet.Encoded(parquet.String(), &parquet.Plain)
	repeatedText = parquet.Encoded(parquet.String(), &parquet.RLEDictionary)
	float        = parquet.Leaf(parquet.DoubleType)
	floatOrNull  = parquet.Optional(float)
	integer      = parquet.Encoded(parquet.Int(64), &parquet.Plain)
	timestamp    = parquet.Encoded(parquet.Timestamp(parquet.Microsecond), &parquet.Plain)
)

func textValue(s string) parquet.Value { return parquet.ValueOf(s) }

func nullIfNaN(v float64) parquet.Value {
	if math.IsNaN(v) {
		return parquet.NullValue()
	}
	return parquet.DoubleValue(v)
}

// jobColumns are the parameters that runs and failures share.
func jobColumns[R record](study schema.Study, job func(*R) *schema.Job) []column[R] {
	number := func(name string, get func(*schema.Job) float64) column[R] {
		return column[R]{name, float, func(r *R) parquet.Value { return parquet.DoubleValue(get(job(r))) }}
	}
	problem := textValue(study.Problem)
	columns := []column[R]{
		{"problem", repeatedText, func(*R) parquet.Value { return problem }},
		{"scheme", repeatedText, func(r *R) parquet.Value { return textValue(job(r).Scheme) }},
		{"alpha", floatOrNull, func(r *R) parquet.Value {
			if job(r).Alpha == 0 {
				return parquet.NullValue()
			}
			return parquet.DoubleValue(job(r).Alpha)
		}},
		number("beta", func(j *schema.Job) float64 { return j.Beta }),
		number("k_alpha", func(j *schema.Job) float64 { return j.KAlpha }),
		number("k_beta", func(j *schema.Job) float64 { return j.KBeta }),
		number("length", func(j *schema.Job) float64 { return j.Length }),
		number("t_end", func(j *schema.Job) float64 { return j.TEnd }),
		number("h", (*schema.Job).H),
		number("tau", (*schema.Job).Tau),
		{"cells", integer, func(r *R) parquet.Value { return parquet.Int64Value(int64(job(r).Cells)) }},
		{"steps", integer, func(r *R) parquet.Value { return parquet.Int64Value(int64(job(r).Steps)) }},
	}
	for i, name := range study.OwnAxes {
		columns = append(columns, number(name, func(j *schema.Job) float64 { return j.Own[i] }))
	}
	return columns
}

func originColumns[R record](origin func(*R) *schema.Origin) []column[R] {
	return []column[R]{
		{"worker", repeatedText, func(r *R) parquet.Value { return textValue(origin(r).Worker) }},
		{"finished_at", timestamp, func(r *R) parquet.Value { return parquet.Int64Value(origin(r).FinishedAt.UnixMicro()) }},
		{"version", repeatedText, func(r *R) parquet.Value { return textValue(origin(r).Version) }},
	}
}

func runColumns(study schema.Study) []column[run] {
	columns := []column[run]{{"job_id", plainText, func(r *run) parquet.Value { return parquet.ByteArrayValue(r.id[:]) }}}
	columns = append(columns, jobColumns(study, func(r *run) *schema.Job { return &r.Job })...)
	for m := range schema.Measure(len(schema.Measures{})) {
		columns = append(columns, column[run]{m.String(), floatOrNull, func(r *run) parquet.Value { return nullIfNaN(r.Measures[m]) }})
	}
	columns = append(columns,
		column[run]{"method", repeatedText, func(r *run) parquet.Value { return textValue(r.Method) }},
		column[run]{"solve_seconds", float, func(r *run) parquet.Value { return parquet.DoubleValue(r.SolveSeconds) }})
	return append(columns, originColumns(func(r *run) *schema.Origin { return &r.Origin })...)
}

func failureColumns(study schema.Study) []column[Failure] {
	columns := []column[Failure]{{"job_id", plainText, func(f *Failure) parquet.Value { return textValue(f.JobID) }}}
	columns = append(columns, jobColumns(study, func(f *Failure) *schema.Job { return &f.Job })...)
	columns = append(columns, column[Failure]{"reason", plainText, func(f *Failure) parquet.Value { return textValue(f.Reason) }})
	return append(columns, originColumns(func(f *Failure) *schema.Origin { return &f.Origin })...)
}

// curves are the float columns of profiles.
var curves = []struct {
	name string
	of   func(*schema.Profile) *[]float64
}{
	{"x", func(p *schema.Profile) *[]float64 { return &p.X }},
	{"cn", func(p *schema.Profile) *[]float64 { return &p.CN }},
	{"rem2", func(p *schema.Profile) *[]float64 { return &p.Rem2 }},
	{"exact", func(p *schema.Profile) *[]float64 { return &p.Exact }},
	{"series", func(p *schema.Profile) *[]float64 { return &p.Series }},
}

func profileColumns() []column[node] {
	columns := []column[node]{{"job_id", repeatedText, func(n *node) parquet.Value { return parquet.ByteArrayValue(n.id[:]) }}}
	for _, curve := range curves {
		columns = append(columns, column[node]{curve.name, floatOrNull, func(n *node) parquet.Value {
			values := *curve.of(n.profile)
			if values == nil {
				return parquet.NullValue()
			}
			return nullIfNaN(values[n.index])
		}})
	}
	return columns
}
