package gridfile_test

import "testing"

func TestSchemeRefusals(t *testing.T) {
	// The top is line 1, the problem's line is 4, the program's are 7 and 8, and the axis is line 12.
	grid := func(top, problem, name, orders, axis string) string {
		return top + "\n[problem]\ninitial = 'x*(1-x)'\n" + problem + "\n[program]\ncommand = 'true'\n" + name + "\n" + orders +
			"\n[grid]\nbeta = 1.5\ncells = 8\n" + axis + "\n"
	}
	const name, orders = "scheme = 'mine'", "orders = [2, 4]"
	expectRefusal(t, grid("", "", "", orders, ""), 5, "does not name it")
	expectRefusal(t, grid("", "", name, "", ""), 5, "orders = [2, 4]")
	expectRefusal(t, grid("", "", "scheme = 'WSGD'", orders, ""), 7, "built-in scheme")
	expectRefusal(t, grid("", "", "scheme = '../a'", orders, ""), 7, "cannot name a scheme")
	expectRefusal(t, grid("", "", name, "orders = 4", ""), 8, "list of two numbers")
	expectRefusal(t, grid("", "", name, "orders = [4, 2]", ""), 8, "must rise")
	expectRefusal(t, grid("", "", name, orders+"\ntime_orders = [0, 1]", ""), 9, "time_orders", "must rise")
	expectRefusal(t, grid("", "", name, orders+"\noutputs = ['e']", ""), 9, "remove outputs")
	expectRefusal(t, grid("", "", name, orders+"\n[observe]\nx = [0.5]\nt = [0.5]", ""), 7, "only at t_end")
	expectRefusal(t, grid("peak_error = true", "", name, orders, ""), 1, "peak_error cannot", "supports intervals")
	expectRefusal(t, grid("", "region = 'x + y < 1'\ndimensions = 2", name, orders, ""), 4, "region cannot")
	expectRefusal(t, grid("", "", name, orders, "scheme = 'mien'"), 12, `"mine"`)
	expectRefusal(t, grid("", "", name, orders, "t_ned = 2"), 12, "did you mean t_end?")
	expectRefusal(t, grid("", "", name, orders, "cells_y = 2"), 12, "cannot name an axis")
}
