package formula

var spelt = Symbols{
	Spellings: map[string]string{
		"α": "alpha", "β": "beta", "τ": "tau", "kα": "k_alpha", "k_β": "k_beta",
		"alpha": "alpha", "beta": "beta", "tau": "tau", "k_alpha": "k_alpha", "k_beta": "k_beta", "t_end": "t_end",
	},
	Customary: map[string]string{"L": "length", "T": "t_end", "dx": "h", "dt": "tau"},
}
