package gridfile_test

import "testing"

func TestWhatSweepLacksIsSaid(t *testing.T) {
	const axes = "\n[grid]\nbeta = 2\ncells = 8\n"
	for line, lack := range map[string]string{
		`source = "exp(i*x)"`:       "sweep has no complex numbers",
		`reaction = "I*u"`:          "sweep has no complex numbers",
		`reaction = "conj(u)"`:      "sweep has no complex numbers",
		`reaction = "-u*u_x"`:       "sweep has no derivatives of u",
		`source = "uxx"`:            "sweep has no derivatives of u",
		`reaction = "laplacian(u)"`: "sweep has no derivatives of u",
		`boundary = "periodic"`:     "sweep has no periodic boundaries",
		`periodic = true`:           "sweep has no periodic boundaries",
		`bc = "Periodic"`:           "sweep has no periodic boundaries",
	} {
		expectRefusal(t, "[problem]\ninitial = 'x*(1 - x)'\n"+line+axes, 3, lack)
	}
	for _, line := range []string{`exact = "x*(1 - x)*y"`, `boundary = 1`} {
		expectRefusal(t, "[problem]\ndimensions = 2\n"+line+axes, 3, "sweep has no boundary values other than 0")
	}
	mustParse(t, "[problem]\ninitial = 'sin(i*pi*x) * u_x * periodic'"+axes+"i = [1, 2]\nu_x = 3\nperiodic = 1\n")
}
