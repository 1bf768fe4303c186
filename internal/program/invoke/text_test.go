package invoke

import (
	"fmt"
	"slices"
	"strings"
	"testing"
)

func (f finding) String() string {
	switch {
	case !f.isFound:
		return "none"
	case f.err != nil:
		return f.err.Error()
	}
	return fmt.Sprint(f.value)
}

func TestNamedNumbersAreReadAsLanguagesPrintThem(t *testing.T) {
	for text, want := range map[string]string{
		"error = 1\nerror: 2.5e-3\n":                "0.0025",
		" error=   1.0D-03\r\n":                     "0.001",
		" error =  0.1234-100\n":                    "1.234e-101",
		"error =\n\n   1.2000e-03\n\ndrag =\n\n 2":  "0.0012",
		"n = 8, error = .5, drag = 3\n":             "0.5",
		"The error: 0.25.\n":                        "0.25",
		"error = 0.5 (3 steps)\n":                   "0.5",
		"error = 1\n2 more steps\n":                 "1",
		"{\n  \"error\": 0.5,\n  \"drag\": 1\n}\n":  "0.5",
		"error = 1\nmax_error = 2\nl2-error = 3\n":  "1",
		"error = 1\nerrors = 2\nerror: no file\n":   "1",
		"error == 3\n":                              "none",
		"error = 1\nerror = -nan(ind)\n":            "is -nan(ind), which is not finite",
		"error = 1\nerror = Infinity\n":             "is Infinity, which is not finite",
		"error = 1\nerror = ********\n":             "is ********, which is not finite",
		"error = 1\nerror = 3ms\n":                  `is "3ms", which is not one real number`,
		"error = 1\nerror = None\n":                 `is "None", which is not one real number`,
		"error = 1\nerror = np.float64(0.5)\n":      `is "np.float64(0.5)", which is not one real number`,
		"error = 1.0 + 2.0i\n":                      `is "1.0 + 2.0i", which is not one real number`,
		"error = 1.5 - 2.0im\n":                     `is "1.5 - 2.0im", which is not one real number`,
		"error = 1.5 e-3\n":                         `is "1.5 e-3", which is not one real number`,
		"error = 2 x 10^-3\n":                       `is "2 x 10^-3", which is not one real number`,
		"error = 1 2\n":                             errList.Error(),
		"error = 1,5\n":                             errList.Error(),
		"error: [0.1, 0.2]\n":                       errList.Error(),
		"error =\n\n   1\n   2\n":                   errList.Error(),
		"error =\n\n   1.0e-03 *\n\n   1.5   2.5\n": errList.Error(),
	} {
		want = strings.Replace(want, "-nan(ind)", "-nan", 1) // A bracket ends a word.
		if got := findNamed([]byte(text), "error").String(); got != want {
			t.Errorf("%q gives %s, want %s", text, got, want)
		}
	}
}

func TestLocatedNumbersAreWholeWords(t *testing.T) {
	const text = "Errors L1, L2: 9 9\nErrors L1, L2: (L1) 0.1|2D-2\n 3e-1 NaN\nt2,4.5;x=6\n\n"
	for want, o := range map[string]output{
		"0.02":                        {after: "Errors L1, L2:", number: 2},
		"0.3":                         {after: "Errors", number: 3},
		"is NaN, which is not finite": {after: "Errors", number: 4},
		"6":                           {number: 2},
		"none":                        {after: "Drag", number: 1},
		"is number 3 of the last line, which has 2 numbers": {number: 3},
	} {
		if got := findLocated([]byte(text), o).String(); got != want {
			t.Errorf("%+v gives %s, want %s", o, got, want)
		}
	}
}

func TestCommandsAreSplitWithoutAShell(t *testing.T) {
	got, err := split(`C:\bin\solve  --name="a b" '' "say \"hi\"" '$HOME;' ">"`)
	if want := []string{`C:\bin\solve`, "--name=a b", "", `say "hi"`, "$HOME;", ">"}; err != nil || !slices.Equal(got, want) {
		t.Errorf("got %q, error %v, want %q", got, err, want)
	}
	for _, text := range []string{`solve "n`, "solve > out", "solve | tail"} {
		if got, err := split(text); err == nil {
			t.Errorf("%s is accepted as %q", text, got)
		}
	}
}
