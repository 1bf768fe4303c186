//go:build unix

package main

// These are the pieces of grid file that many problems share.
const (
	plain    = `richardson = false;`
	bump     = `[problem]; initial = "sin(pi*x)^2";`
	square   = `[problem]; dimensions = 2; initial = "sin(pi*x)^2 * sin(pi*y)^2";`
	cube     = `[problem]; dimensions = 3; initial = "sin(pi*x) * sin(pi*y) * sin(pi*z)^2";`
	centred  = `[problem]; dimensions = 2; origin = -1; length = 2;`
	column   = `[problem]; length = 8; velocity = 1; lower.flux = "t < 0.5 ? 1 : 0"; upper.outflow = true;`
	release  = `[problem]; origin = -5; length = 20; initial = "dirac(x)"; velocity = "v";`
	measured = `[observe]; file = "curve.csv"; x = 5; t = "t"; u = "u";`
	inlet    = `[curves.inlet]; file = "curve.csv"; t = "t"; u = "u";`
)

// firstProblems each take about a second.
var firstProblems = []problem{
	{"built-in series", `problem = "advection-dispersion"; [grid]; alpha = {from = 0.1, to = 0.9, count = 22}; beta = {from = 1.1, to = 1.9, count = 22}; cells = [16, 32, 64, 128]`},
	{"marched", `method = "march"; problem = "diffusion"; [grid]; beta = [1.3, 1.5, 1.7, 1.9]; cells = 1024`},
	{"dense", `method = "dense"; problem = "diffusion"; [grid]; beta = 1.5; cells = 320`},
	{"projected", plain + bump + `[grid]; beta = [1.3, 1.6, 1.9]; cells = 131072`},
	{"point mass", plain + `[problem]; initial = "dirac(x - 0.4)"; [grid]; beta = [1.2, 1.8]; t_end = 0.01; cells = 32768; steps = 2048`},
	{"derived source, 200 orders", `[problem]; exact = "exp(-t) * sin(pi*x)^4"; source = "auto"; [grid]; beta = {from = 1.1, to = 1.9, count = 200}; cells = 16`},
	{"derived source, series", `[problem]; exact = "exp(-t) * (4*x*(1 - x))^2.5"; source = "auto"; [grid]; beta = {from = 1.1, to = 1.9, count = 100}; cells = [8, 16, 32, 64]`},
	{"derived source, two terms", `[problem]; exact = "(cos(t) + t*exp(x)) * x^2 * (1 - x)^2"; source = "auto"; [grid]; beta = {from = 1.1, to = 1.9, count = 100}; cells = 32`},
	{"velocity 0", plain + bump + `velocity = "v"; [grid]; v = 0; beta = {from = 1.1, to = 1.9, count = 20}; cells = 32768`},
	{"velocity 0 and 1", plain + bump + `velocity = "v"; [grid]; v = [0, 1]; beta = {from = 1.2, to = 1.9, count = 8}; cells = 16384`},
	{"strong drift", plain + release + `[grid]; v = 10; beta = 1.7; k_beta = 0.02; cells = 16384; steps = 8192`},
	{"left and right", plain + bump + `left = "1 + x"; right = "1 - x^2"; [grid]; beta = [1.4, 1.6]; k_beta = 0.05; cells = 16384`},
	{"coefficient in time", plain + bump + `riesz = "1 + x*sin(t)"; [grid]; beta = 1.6; cells = 2560`},
	{"costly source", plain + `[problem]; source = "exp(sin(x*t)) * erf(x - t) * gamma(1 + x*t)"; [grid]; beta = 1.5; cells = 3072`},
	{"boundary values", plain + `[problem]; boundary = "sin(t) * (1 - x)"; [grid]; beta = 2; cells = 8192`},
	{"decay", plain + bump + `reaction = "-k*u"; [grid]; k = [0, 0.1, 1, 10]; beta = [1.3, 1.7]; cells = 32768`},
	{"Fisher", plain + `[problem]; origin = -40; length = 80; initial = "exp(-x^2)"; reaction = "u*(1 - u)"; [grid]; beta = [1.6, 2]; k_beta = 0.1; t_end = 6; cells = 4096; steps = 4096`},
	{"stiff reaction", plain + bump + `reaction = "-200*u^3"; [grid]; beta = 1.5; cells = 4096; steps = 4096`},
	{"observations", plain + bump + `[observe]; x = [0.25, 0.5]; t = {from = 0.05, to = 1, step = 0.05}; [grid]; beta = [1.3, 1.5, 1.7]; cells = 100000`},
	{"many observations", bump + `[observe]; x = {from = 0.1, to = 0.9, count = 50}; t = {from = 0.01, to = 1, count = 100}; [grid]; beta = {from = 1.1, to = 1.9, count = 30}; cells = 128`},
	{"peak error", plain + `peak_error = true; [problem]; exact = "exp(-t) * x^3 * (1 - x)^3"; source = "auto"; [grid]; beta = 1.5; cells = 6144`},
	{"fit of a release", release + measured + `[grid]; beta = 2; v = {from = 0.5, to = 2, fit = true}; k_beta = {from = 0.05, to = 1, fit = true}; t_end = 10; cells = 400; steps = 200`},
	{"fit of the order", release + measured + `[grid]; beta = {from = 1.3, to = 2, fit = true}; v = {from = 0.5, to = 2, fit = true}; k_beta = 0.25; t_end = 10; cells = 192; steps = 128`},
	{"computed exact", `[problem]; initial = "x^2 * (1 - x)"; exact = "auto"; [grid]; beta = {from = 1.2, to = 1.8, count = 7}; t_end = 0.1; cells = [16, 32, 64, 128]`},
	{"computed exact, drift", `[problem]; source = "t * x"; velocity = 1; exact = "auto"; [grid]; beta = [1.4, 1.8]; cells = [32, 64]`},
	{"steady line", `steady = true; [problem]; source = 1; left = "1 + x"; [grid]; beta = [1.3, 1.5, 1.7]; cells = 32768`},
	{"steady reaction", `steady = true; [problem]; source = 1; reaction = "-u^3"; [grid]; beta = [1.3, 1.7]; cells = 32768`},
	{"steady disc", plain + `steady = true;` + centred + `region = "x^2 + y^2 < 1"; source = 1; [grid]; beta = [1.4, 1.8]; cells = 256`},
	{"flux ends", column + `[grid]; beta = 2; k_beta = [0.1, 0.25]; t_end = 10; cells = 1024`},
	{"fractional flux ends", column + `[grid]; beta = 1.6; k_beta = 0.25; t_end = 10; cells = 1024`},
	{"storage", column + `immobile = {capacity = 0.4, rate = "w"}; [grid]; w = [0.1, 1, 5]; beta = 2; k_beta = 0.25; t_end = 10; cells = 800`},
	{"power-law storage", column + `immobile = {capacity = 0.4, order = 0.6}; [grid]; beta = 2; k_beta = 0.25; t_end = 10; cells = 960`},
	{"time order", bump + `time_order = "g"; [grid]; g = [0.4, 0.8]; beta = 1.6; cells = 600`},
	{"curve at an end", inlet + `[problem]; length = 8; velocity = 1; lower.value = "inlet(t)"; upper.outflow = true; [grid]; beta = 2; k_beta = [0.1, 0.2, 0.4]; t_end = 10; cells = 1000`},
	{"halve h", `halve = "h";` + bump + `riesz = "1 + x*t"; [grid]; beta = 1.5; cells = [128, 256, 512]; steps = 768`},
	{"halve tau", `halve = "tau";` + bump + `reaction = "u - u^3"; [grid]; beta = 1.5; cells = 2048; steps = [256, 512, 1024]`},
	{"Euler", `time_rule = "euler";` + square + `[grid]; beta = 1.5; cells = 192`},
	{"mean rule", plain + `time_rule = "mean"; [problem]; source = "x < t ? 1 : 0"; [grid]; beta = 1.5; cells = 2048`},
	{"separable square", plain + square + `[grid]; beta = [1.2, 1.5, 1.8]; cells = 4096`},
	{"derived square", `[problem]; dimensions = 2; exact = "exp(-t) * (x*(1 - x)*y*(1 - y))^4"; source = "auto"; [grid]; beta = {from = 1.1, to = 1.9, count = 20}; cells = [16, 32, 64, 128]`},
	{"variable square", plain + square + `riesz = "1 + x*y"; [grid]; beta = 1.6; cells = 128; steps = 64`},
	{"vanishing coefficient", plain + square + `riesz = "max(x - 0.5, 0)"; [grid]; beta = 1.8; cells = 96; steps = 64`},
	{"rotating flow", plain + square + `velocity = "20*(y - 0.5)"; y.velocity = "20*(0.5 - x)"; [grid]; beta = 1.7; k_beta = 0.01; cells = 64; steps = 48`},
	{"ADI", plain + `splitting = "adi";` + square + `riesz = "1 + x"; [grid]; beta = 1.5; cells = 128; steps = 128`},
	{"Allen-Cahn", plain + square + `reaction = "u - u^3"; [grid]; beta = 1.6; k_beta = 0.001; t_end = 2; cells = 256; steps = 128`},
	{"cube with a reaction", plain + cube + `reaction = "-u^2"; [grid]; beta = 1.5; cells = 48; steps = 48`},
	{"disc", plain + centred + `region = "x^2 + y^2 < 1"; source = 1; [grid]; beta = 1.5; t_end = 0.25; cells = 128; steps = 64`},
	{"derived disc", plain + centred + `region = "x^2 + y^2 < 1"; exact = "exp(-t) * (1 - x^2 - y^2)^4"; source = "auto"; [grid]; beta = [1.2, 1.4, 1.6, 1.8]; cells = [16, 32, 64]; steps = "cells/2"`},
	{"ring with drift", plain + centred + `region = "0.1 < x^2 + y^2 < 1"; source = 1; velocity = 20; [grid]; beta = 1.7; k_beta = 0.1; cells = 96; steps = 64`},
	{"ball", plain + `[problem]; dimensions = 3; origin = -1; length = 2; region = "x^2 + y^2 + z^2 < 1"; source = 1; [grid]; beta = 1.5; cells = 32; steps = 24`},
}

// secondProblems test the estimate on problems that it was not fitted to. Adjust the estimate only to firstProblems.
var secondProblems = []problem{
	{"many small jobs", plain + `problem = "free-decay"; [grid]; alpha = {from = 0.1, to = 0.9, count = 100}; beta = {from = 1.1, to = 1.9, count = 100}; cells = 128`},
	{"three schemes", `problem = "diffusion"; [grid]; scheme = ["wsgd", "grunwald", "centred"]; beta = [1.2, 1.5, 1.8]; cells = [1024, 2048, 4096, 8192]`},
	{"derived, one-sided", `[problem]; exact = "cos(t) * sin(pi*x)^3"; source = "auto"; left = "x^beta"; right = 0; [grid]; beta = {from = 1.2, to = 1.9, count = 200}; cells = [8, 16]`},
	{"derived, time order", `[problem]; exact = "(1 + t^2) * x^2 * (1 - x)^2"; source = "auto"; time_order = "g"; [grid]; g = {from = 0.2, to = 0.9, count = 40}; beta = 1.6; cells = [16, 32, 64]`},
	{"skew through 0", plain + release + `left = "(1 + s)/2"; right = "(1 - s)/2"; [grid]; s = [-1, 0, 1]; v = [0, 1]; beta = 1.6; k_beta = 0.2; cells = 4096; steps = 1024`},
	{"late pulse", plain + `[problem]; source = "t > 0.5 ? 50*exp(-100*(x - 0.5)^2) : 0"; reaction = "-u^3"; [grid]; beta = 1.4; cells = 4096; steps = 2048`},
	{"long and coarse", plain + `[problem]; source = "sin(t) * x"; reaction = "-sin(u)"; [grid]; beta = 1.5; t_end = 100; cells = 32; steps = 500000`},
	{"tidal velocity", release + `riesz = "1 + sin(t)^2";` + measured + `[grid]; v = 1; beta = 1.8; k_beta = 0.2; t_end = 10; cells = 256`},
	{"fit with storage", column + `immobile = {capacity = "c", rate = 2};` + measured + `[grid]; c = {from = 0.001, to = 1, fit = true}; k_beta = {from = 0.05, to = 1, fit = true}; beta = 2; t_end = 10; cells = 160; steps = 200`},
	{"computed exact, reaction", `[problem]; initial = "sin(pi*x)"; reaction = "-u"; exact = "auto"; [observe]; x = 0.3; t = [0.01, 0.1]; [grid]; beta = [1.3, 1.5, 1.7]; t_end = 0.1; cells = [64, 128]`},
	{"computed steady state", `steady = true; [problem]; source = "exp(x)"; exact = "auto"; [grid]; beta = {from = 1.2, to = 1.9, count = 12}; cells = [64, 128, 256]`},
	{"steady square", plain + `steady = true; [problem]; dimensions = 2; source = 1; riesz = "1 + 9*x*y"; velocity = 3; [grid]; beta = 1.7; cells = 384`},
	{"steady L with a reaction", `steady = true;` + centred + `region = "x < 0 or y < 0"; source = 1; reaction = "-u^2"; [grid]; beta = 1.6; cells = 48`},
	{"curve in a source", inlet + `[problem]; source = "inlet(t) * exp(-50*(x - 0.3)^2)"; reaction = "-u/(1 + u^2)"; [grid]; beta = 1.5; t_end = 10; cells = 512`},
	{"Euler with flux ends", `time_rule = "euler"; halve = "tau";` + column + `[grid]; beta = 1.8; k_beta = 0.1; t_end = 10; cells = 512; steps = [128, 256, 512]`},
	{"storage in a square", plain + square + `immobile = {capacity = 1, rate = 3}; [grid]; beta = 1.5; cells = 384; steps = 384`},
	{"jump in a coefficient", square + `riesz = "x < 0.5 ? 1 : 100"; [grid]; beta = 1.5; cells = 24; steps = 12`},
	{"front in a square", plain + `[problem]; dimensions = 2; length = 40; initial = "exp(-(x - 20)^2 - (y - 20)^2)"; reaction = "u*(1 - u)"; [grid]; beta = 2; k_beta = 0.1; t_end = 15; cells = 128; steps = 100`},
	{"drift in a cube", plain + cube + `velocity = "1 + z"; [grid]; beta = 1.7; k_beta = 0.1; cells = 40; steps = 32`},
	{"large ellipse", plain + centred + `region = "x^2 + (y/0.6)^2 < 1"; source = "1 + x"; [grid]; beta = 1.8; t_end = 0.25; cells = 512; steps = 24`},
}
