package gridfile_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"

	"github.com/fracsweep/sweep/schema"
)

const cleanGrid = `# Müller’s “study” at 20 °C
problem = "advection-dispersion"
richardson = false
method = "march"
where = "beta - alpha > 0.9"

[grid]
alpha = [0.1, 0.5]
beta = { from = 1.2, to = 2.0, count = 3 }
cells = [8, 1000]
tau = "h/2"
k_alpha = 1.0
scheme = ["wsgd", "centred", "grunwald"]
`

// meaning is all that a grid says.
func meaning(g *schema.Grid) string {
	return fmt.Sprint(g.Study, g.Method, g.Notices(), slices.Collect(g.Jobs()))
}

func savedForms(t testing.TB, text string) map[string]string {
	forms := map[string]string{
		"CRLF":                  strings.ReplaceAll(text, "\n", "\r\n"),
		"CR":                    strings.ReplaceAll(text, "\n", "\r"),
		"no last line end":      strings.TrimSpace(text),
		"end-of-file character": text + "\x1a",
		"Markdown fences":       "```toml\n" + strings.SplitN(text, "\n", 2)[1] + "```",
		"indented":              strings.ReplaceAll(text, "\n", " \n\t"),
		"no-break spaces":       strings.ReplaceAll(text, " ", "\u00a0"),
		"zero-width spaces":     strings.ReplaceAll(text, " = ", "\u200b = "),
	}
	for name, e := range map[string]encoding.Encoding{
		"UTF-8 with a mark":     unicode.UTF8BOM,
		"UTF-16LE":              unicode.UTF16(unicode.LittleEndian, unicode.UseBOM),
		"UTF-16BE":              unicode.UTF16(unicode.BigEndian, unicode.UseBOM),
		"UTF-16 without a mark": unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM),
		"UTF-32":                utf32.UTF32(utf32.LittleEndian, utf32.UseBOM),
		"Windows-1252":          charmap.Windows1252,
	} {
		var err error
		if forms[name], err = e.NewEncoder().String(forms["CRLF"]); err != nil {
			t.Fatal(err)
		}
	}
	return forms
}

func TestWaysOfSavingAndTyping(t *testing.T) {
	forms := savedForms(t, cleanGrid)
	for name, replacements := range map[string][]string{
		"capital keys":    {"problem", "Problem", "[grid]", "[GRID]", "alpha", "Alpha", "beta", "BETA", "from", "From", "where", "WHERE"},
		"capital names":   {"advection-dispersion", "Advection-Dispersion", "wsgd", "WSGD", "march", "March"},
		"other spellings": {"centred", "centered", "grunwald", "Grünwald", "advection-dispersion", "advection_dispersion"},
		"Greek":           {"k_alpha", "k_α", "alpha", "α", "beta", "β", "tau", "τ"},
		"quoted Greek":    {"\nalpha", "\n\"α\""},
		"whole numbers":   {"2.0", "2", "1.0", "1"},
		"float counts":    {"1000", "1e3", "count = 3", "count = 3.0", "[8,", "[8.0,"},
		"quoted numbers":  {"0.5", `"0.5"`, "1000", `"1000"`},
		"single quotes":   {`"`, "'"},
		"a long list":     {"[0.1, 0.5]", "[\n  0.1, # low\n  0.5,\n]"},
		"dotted keys":     {"beta = { from = 1.2, to = 2.0, count = 3 }", "beta.from = 1.2\nbeta.to = 2\nbeta.count = 3"},
		"a range's table": {"beta = { from = 1.2, to = 2.0, count = 3 }", "", "\"grunwald\"]", "\"grunwald\"]\n[grid.beta]\nfrom = 1.2\nto = 2\ncount = 3"},
	} {
		forms[name] = strings.NewReplacer(replacements...).Replace(cleanGrid)
	}
	want := meaning(mustParse(t, cleanGrid))
	for name, text := range forms {
		t.Run(name, func(t *testing.T) {
			if got := meaning(mustParse(t, text)); got != want || text == cleanGrid {
				t.Errorf("%q\ngives %s", text, got)
			}
		})
	}
}

func TestLineNumbersSurviveDecoding(t *testing.T) {
	for name, text := range savedForms(t, strings.Replace(cleanGrid, "0.1", "-0.1", 1)) {
		t.Run(name, func(t *testing.T) { expectRefusal(t, text, 8, "alpha is -0.1") })
	}
}

func TestOtherCodePagesAreNotGuessedOutsideComments(t *testing.T) {
	const axes = "\n[grid]\nbeta = 2\nh = 0.5"
	expectRefusal(t, "[problem]\ninitial = 'x'\nname = 'M\xfcller'"+axes, 3, "not in UTF-8")
	expectRefusal(t, "problem = \x93diffusion\x94"+axes, 1, `write problem = "diffusion"`)
	g := mustParse(t, "[problem]\ninitial = 'x*(1 \x96 x)'\nname = 'Müller #1' # \xfc"+axes)
	if g.Study.Problem != "Müller #1" || g.Study.Formulas.Initial != "x*(1 - x)" {
		t.Errorf("got %q and %q", g.Study.Problem, g.Study.Formulas.Initial)
	}
}

func TestOwnAxesAreSpeltAsInTheFormulas(t *testing.T) {
	g := mustParse(t, "[Problem]\nInitial = 'Width*x'\nSOURCE = 'é'\n[grid]\nWIDTH = 2\ne\u0301 = 1\nbeta = 2\nh = 0.5")
	if want := []string{"Width", "é"}; !slices.Equal(g.Study.OwnAxes, want) {
		t.Errorf("got %q, want %q", g.Study.OwnAxes, want)
	}
}
