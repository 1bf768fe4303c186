package words

import "testing"

func TestShortenCountsCharactersNotBytes(t *testing.T) {
	for text, want := range map[string]string{"": "", "αβγ": "αβγ", "αβγδ": "αβγ…"} {
		if got := Shorten(text, 3); got != want {
			t.Errorf("Shorten(%q, 3) = %q, want %q", text, got, want)
		}
	}
}

func TestNearestOffersOnlyWhatIsNear(t *testing.T) {
	known := []string{"h", "tau", "k_alpha", "submit", "dry-run"}
	for typed, want := range map[string]string{
		"sumbit": "submit", "KAlpha": "k_alpha", "dryrun": "dry-run", "tua": "tau", "g": "", "velocity": "",
	} {
		if got := Nearest(typed, known); got != want {
			t.Errorf("Nearest(%q) = %q, want %q", typed, got, want)
		}
	}
}
