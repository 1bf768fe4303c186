package datafile

import (
	"io"
	"strings"
	"testing"
	"testing/iotest"
)

func TestFilledRowsAreCountedInTheChosenSheet(t *testing.T) {
	a, err := openArchive(workbook(t, false))
	if err != nil {
		t.Fatal(err)
	}
	// The sheet Data has five filled rows, but one of them ends with an empty cell that has a format.
	for sheet, want := range map[string]int{"": 1, "Sheet1": 1, "data": 4, "absent": 0} {
		if got := a.filledRows(sheet); got != want {
			t.Errorf("the sheet %q has %d filled rows, want %d", sheet, got, want)
		}
	}
}

func TestRowsAreCountedOnceAcrossChunks(t *testing.T) {
	text := strings.Repeat(`<row><c><v>1</v></c></row><row><c s="1"></c></row><row><c><is><t>a</t></is></c></row>`, 7)
	var counter filledRowCounter
	if _, err := io.Copy(&counter, iotest.OneByteReader(strings.NewReader(text))); err != nil || counter.rows != 14 {
		t.Errorf("%d rows, want 14; error %v", counter.rows, err)
	}
}
