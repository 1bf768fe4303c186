package grid

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/fracsweep/sweep/internal/grid/tomlfile"
	"github.com/fracsweep/sweep/internal/job"
)

// transform matches the call of a function that is commonly applied to measurements to even out their noise.
var transform = regexp.MustCompile(`(?i)\b(log|log10|log2|log1p|ln|sqrt|cbrt|asinh)\(`)

// observeText returns the formula of a key under [observe], or "".
func (r *Reader) observeText(key string) string {
	if table := r.Top.Get("observe"); table != nil && table.Get(key) != nil {
		return table.Get(key).Text
	}
	return ""
}

// dataWarnings finds settings under [observe] that are valid, but bias the misfit.
func (r *Reader) dataWarnings() (warnings []job.Warning) {
	if !slices.Contains(r.ObserveKeys, "model") { // A program predicts whatever its author chose.
		return nil
	}
	measured, weight := r.observeText("u"), r.observeText("weight")
	if call := transform.FindStringSubmatch(measured); call != nil && r.observeText("model") == "" {
		warnings = append(warnings, job.Warning{Code: "transformed_data", Text: fmt.Sprintf(
			`u = %q transforms only the data, which are then compared with the solution itself. To transform both, add model = "%s(max(u, 1e-9))" or the like under [observe].`,
			tomlfile.Shorten(measured), strings.ToLower(call[1]))})
	}
	isMeasured := func(name string) bool { return name == "u" || name == measured }
	if strings.ContainsAny(weight, "/^") && slices.ContainsFunc(r.Symbols.Names(weight), isMeasured) {
		warnings = append(warnings, job.Warning{Code: "weights_from_data", Text: fmt.Sprintf(
			`weight = %q follows the measured values and so their noise, which biases the fit and its intervals. `+
				`If the noise is proportional to the value, fit logarithms instead, with u = "log(…)" and model = "log(max(u, 1e-9))".`, tomlfile.Shorten(weight))})
	}
	return warnings
}
