// Package notation lists the other names that users may type for the equation's parameters, such as α.
package notation

import "github.com/fracsweep/sweep/internal/formula"

// Symbols compiles formulas in which the equation's symbols may be written as
// papers write them.
var Symbols = formula.Symbols{
	// Spellings ignore letter case, so single Latin letters cannot be among them: T is not t.
	Spellings: map[string]string{
		"α": "alpha", "β": "beta", "τ": "tau",
		"kα": "k_alpha", "k_α": "k_alpha", "kβ": "k_beta", "k_β": "k_beta",
		"alpha": "alpha", "beta": "beta", "tau": "tau", "k_alpha": "k_alpha", "k_beta": "k_beta",
		"t_end": "t_end", "length": "length", "cells": "cells", "steps": "steps", "scheme": "scheme",
		`"centered"`: `"centred"`,
	},
	Customary: map[string]string{"L": "length", "T": "t_end", "M": "cells", "N": "steps", "dx": "h", "dt": "tau"},
}
