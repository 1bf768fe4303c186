package formula

import (
	"math/rand/v2"
	"strings"
	"testing"
)

func compileCondition(text string) (*Condition, error) {
	return spelt.CompileCondition(text, []string{"beta", "scheme", "in", "site"},
		map[string][]string{"scheme": {"wsgd", "grunwald", "centred"}, "site": {"Weir", "Mill Road (north)"}})
}

// The first is 1 + 0.14 in float64, one unit in the last place above 1.14.
var conditionValues = []float64{1.1400000000000001, 2, 1e12 + 1, 1}

func TestConditionsHold(t *testing.T) {
	for want, texts := range map[bool][]string{
		true: {
			"beta == 1.14", "beta <= 1.14", "1.14 >= beta", "1.14 <= beta <= 1.14", "beta - 1.14 == 0", "-1.14 + beta <= 0",
			"beta - 1.139999 == 1e-6", "beta - 1.1399 <= 0.0001", "ceil(100*beta) == 114", "mod(1.2, 0.1) == 0", "beta == 1.140000000001", "beta > 1.13999999999",
			"beta in [1.2, 1.14]", "beta IN [1.14]", "beta not in [1.2, max(1, 2)]", "not beta in [1.2, 1.8]", "2*beta in [-1, 2 + 0.28] and true",
			`scheme == "Centred"`, "'wsgd' != scheme", "scheme in ['wsgd', 'centred']", "scheme == (beta < 2 ? 'centred' : 'wsgd')",
			"site == 'Mill Road (north)'", "in in [1000000000001]", "in > 1e12", "(beta > 1) == (in > 1)", "(beta > 1) + (in > 1) == 2",
			"beta > 2 ? false : scheme != 'wsgd'", "beta > 1 ? 1 : 0", "(beta > 1 ? 1 : 0) == 1", "1",
			// Truths are numbers, and quantities are truths.
			"(beta > 1.1) == 1", "(beta > 1.1) > 0", "(beta > 1.3) <= (in > 8)", "0 == (beta > 1.3)", "(not beta > 1.3) == 1", "beta > 1.1 == 1",
			"(beta > 1.1) in [1]", "not mod(in - 1, 16)", "beta and in > 1", "sin(beta) ? true : false", "max(beta or 0, 0) > 0",
			"1 and beta > 1", "beta > 1 or 0", "beta > 1 ? 1.0 : 0.0",
			// A margin of the user's own is kept.
			"beta > 1.14 - 1e-13", "beta < 1.14 + 1e-12", "beta < 1.14 + 1e-15", "beta > 1.14*(1 - 1e-14)", "beta + 1e-13 > 1.14",
			"beta - (1.14 - 1e-13) > 0", "abs(beta - 1.14) < 1e-300", "beta != 1.14 + 1e-13", "floor(100*beta - 1e-12) == 113",
			"beta < 1.1400000000001", "1.1400000000001 - beta > 0", "in > 1 + 1e-13 and beta <= 1.14", "1/3 <= 0.333333333333",
		},
		false: {
			"beta != 1.14", "beta > 1.14", "1.14 < beta", "not beta <= 1.14", "beta - 1.14 > 0", "beta == 1.14000000001", "beta - 1 == 1e-300",
			"beta in [1.1, 1.2]", "beta not in [1.2, 1.14]", "scheme not in ['centred']", "in == 1e12", "beta < 1/0 and beta == 1/0", "false",
			"(beta > 1.3) == 1", "not mod(in, 16)", "not beta", "beta >= 1.14 + 1e-12", "beta <= 1.14 - 1e-13", "1.1 - 0.6 > 0.5",
			"beta - 1.1 > 0.04", "1.14 - 1.1 < 0.04", "1.13 - 1.11 < 0.02", "1.13 - 1.11 > 0.02",
		},
	} {
		for _, text := range texts {
			if c, err := compileCondition(text); err != nil {
				t.Errorf("%s: %v", text, err)
			} else if c.Holds(conditionValues) != want {
				t.Errorf("%s is %t", text, !want)
			}
		}
	}
}

func TestConditionsThatMeanSomethingElseAreRefused(t *testing.T) {
	for text, want := range map[string]string{
		"beta == 1.2 or 1.8":                   "write beta == 1.2 or beta == 1.8, or beta in [1.2, 1.8]",
		"beta == 1.2 or 1":                     "beta in [1.2, 1]",
		"in > 0 and (beta + 1)*2 != 3 && -(4)": "(beta + 1)*2 not in [3, -(4)]",
		"beta > 1.2 and 1.8":                   "write beta > 1.2 and beta > 1.8",
		"scheme == 'centred' or 'wsgd'":        "scheme in ['centred', 'wsgd']",
		"beta == (1.2 or 1.8)":                 "1.2 is a number, not a condition",
		"1.2 or beta == 1.8":                   "1.2 is a number, not a condition",
		"beta == 1.2 or 2*pi":                  "beta in [1.2, 2*pi]",
		"beta == (0 or 1)":                     "0 is a number, not a condition",
		"beta > 1 == in > 8":                   "a == b and b == c",
		"beta - 1":                             "beta - 1 != 0",
		"beta > 1 ? 2 : true":                  "not a condition",
		"max(beta or 2, 1) > 0":                "2 is a number",
		"beta == in == 1":                      "a == b and b == c",
		"1 < beta == 1.5":                      "a == b and b == c",
		"scheme":                               "scheme == 'wsgd'",
		"scheme == 2":                          "scheme == 'wsgd'",
		"scheme < 'wsgd'":                      "is a word",
		"scheme + 1 == 2":                      "is a word",
		"scheme == site":                       "is a word",
		"beta == 'wsgd'":                       "without quotes",
		"beta in ['1.2']":                      "without quotes",
		"scheme == wsgd":                       `did you mean "wsgd"?`,
		"scheme == 'weir'":                     `the names here are "wsgd"`,
		"beta in (1.2, 1.8)":                   "a in [1, 2]",
		"beta in [1.2, 1.8)":                   "1 < a < 2",
		"beta == [1.2, 1.8]":                   "a in [1, 2]",
		"beta not in 2":                        "a not in [1, 2]",
		"beta in []":                           "a value is missing",
		"beta in [1] + 1":                      "the list [1] is not a number",
	} {
		if _, err := compileCondition(text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", text, err, want)
		}
	}
	if _, err := spelt.Compile("beta in [1, 2] ? 1 : 2", []string{"beta"}); err == nil || !strings.Contains(err.Error(), "a == 1 or a == 2") {
		t.Errorf("a list outside a condition: %v", err)
	}
}

// Random words exercise every error's quoting of the text, which indexes tokens.
func TestAnyWordsAreAConditionOrAnError(t *testing.T) {
	pieces := strings.Fields("beta beta 1 2 scheme 'wsgd' true in in [ ] , ( ( ) ) not and or == != < - + ? : sin")
	random, accepted := rand.New(rand.NewPCG(1, 2)), 0
	for range 30_000 {
		var text string
		for range 1 + random.IntN(8) {
			text += pieces[random.IntN(len(pieces))] + " "
		}
		if c, err := compileCondition(text); err == nil {
			c.Holds(conditionValues)
			accepted++
		}
	}
	if accepted < 50 {
		t.Errorf("only %d texts were conditions", accepted)
	}
}

func TestSame(t *testing.T) {
	for want, pairs := range map[bool][][2]string{
		true: {
			{"t^beta", "t^β"}, {"t^beta", "t**(Beta)"}, {"x^4", "x^4.0"}, {"x^4", "pow(x, 40e-1)"}, {"ln(x)·π", "PI*LOG(x)"},
			{"x*(1 - x)", "(1−x)*x"}, {"x/2 + 0.5", "1/2 + x/2"}, {"x > 1 ? .5 : 0", "1 < x ? 0.50 : 0"}, {"-x", "-(+x)"},
		},
		false: {
			{"x - 1", "1 - x"}, {"x/t", "t/x"}, {"x^2", "2^x"}, {"(x + t) + 1", "x + (t + 1)"}, {"x*0.3", "x*(0.1*3)"}, {"x/3", "x*(1/3)"},
			{"x < 1", "x <= 1"}, {"a*x", "A*x"}, {"sin(x)", "cos(x)"}, {"-x^2", "(-x)^2"}, {"0*(1/x)", "0"}, {"x/(0*-1)", "x/0"}, {"", "0"}, {"x +", "x+"},
		},
	} {
		for _, pair := range pairs {
			if spelt.Same(pair[0], pair[1]) != want || spelt.Same(pair[1], pair[0]) != want {
				t.Errorf("%q and %q: same is %t", pair[0], pair[1], !want)
			}
		}
	}
}
