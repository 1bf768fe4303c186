package version

import (
	"os"
	"path/filepath"
	"runtime/debug"
	"testing"
)

func written(t *testing.T, path, code string) program {
	t.Helper()
	if err := os.WriteFile(path, []byte(code), 0o666); err != nil {
		t.Fatal(err)
	}
	return programAt(path)
}

func TestOnlyACleanCommitStandsForTheProgram(t *testing.T) {
	dir := t.TempDir()
	first, twin := written(t, filepath.Join(dir, "a"), "code"), written(t, filepath.Join(dir, "b"), "code")
	mended := written(t, filepath.Join(dir, "c"), "edit")
	plain, replacing := new(debug.BuildInfo), &debug.BuildInfo{Deps: []*debug.Module{{Replace: new(debug.Module)}}}
	for _, c := range []struct {
		version string
		info    *debug.BuildInfo
		same    bool
	}{
		{release, plain, false}, {"0.2.0", plain, false}, {"0.1.0+0123456789ab.dirty", plain, false},
		{"0.1.0+0123456789ab", replacing, false}, {"0.1.0+0123456789ab", nil, false}, {"0.1.0+0123456789ab", plain, true},
	} {
		name := build(c.version, c.info, first)
		if name != build(c.version, c.info, twin) || (name == build(c.version, c.info, mended)) != c.same {
			t.Errorf("%+v: the builds are %s, its copy %s and another %s", c, name, build(c.version, c.info, twin), build(c.version, c.info, mended))
		}
	}
}

func TestARunningProgramIsNotTakenForItsUpgrade(t *testing.T) {
	path := filepath.Join(t.TempDir(), "sweep")
	running := written(t, path, "code")
	upgrade := written(t, path, "newer code")
	if running.checkUnchanged() == nil || upgrade.checkUnchanged() != nil || build(release, nil, running) == build(release, nil, upgrade) {
		t.Errorf("both are %s", build(release, nil, upgrade))
	}
}
