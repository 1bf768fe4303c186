package datafile

import (
	"archive/zip"
	"bytes"
	"errors"
	"io"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/xuri/excelize/v2"
)

// workbook has a sheet of notes, and then a sheet Data with two rows of headings.
func workbook(t testing.TB, date1904 bool) []byte {
	t.Helper()
	must := func(err error) {
		if err != nil {
			t.Fatal(err)
		}
	}
	book := excelize.NewFile()
	must(book.SetWorkbookProps(&excelize.WorkbookPropsOptions{Date1904: &date1904}))
	must(book.SetCellStr("Sheet1", "A1", "Notes"))
	_, err := book.NewSheet("Data")
	must(err)
	at := func(minute int) time.Time { return time.Date(2023, 9, 5, 10, minute, 0, 0, time.UTC) }
	for cell, row := range map[string][]any{
		"A1": {"Release 1"},
		"A2": {"Date /\nTime", "EC", "Clock", "Note"},
		"A3": {at(53), nil, 0.25, "a\t\"b\"", "stray"},
		"A4": {at(54)},
		"A6": {at(56), 1.234, 1.5},
	} {
		must(book.SetSheetRow("Data", cell, &row))
	}
	must(book.SetCellDefault("Data", "B3", "0.1234567890123456"))
	for column, format := range map[string]string{"B": `0.0 "mS/cm"`, "C": "[h]:mm"} {
		style, err := book.NewStyle(&excelize.Style{CustomNumFmt: &format})
		must(err)
		must(book.SetCellStyle("Data", column+"3", column+"6", style))
	}
	data, err := book.WriteToBuffer()
	must(err)
	return data.Bytes()
}

func TestASheetGivesEveryDigitAndItsDates(t *testing.T) {
	for _, date1904 := range []bool{false, true} {
		data := workbook(t, date1904)
		for _, c := range []struct {
			keys []string
			t    []float64
		}{
			{[]string{"t=Date / Time", "u=EC", "since=2023-09-05 10:50"}, []float64{3, 6}},
			{[]string{"t=Clock", "u=EC", "since=0:00"}, []float64{360, 2160}},
			{[]string{"t=5*$0", "u=$2", "lines=3"}, []float64{0, 15}},
		} {
			r, err := Read(data, askAtFive(append(c.keys, "sheet=data")))
			if err != nil || !slices.Equal(r.T, c.t) || !slices.Equal(r.Measured, []float64{0.1234567890123456, 1.234}) || r.places[1].line != 6 {
				t.Errorf("%q gives %+v, error %v", c.keys, r, err)
			}
		}
	}
}

func TestATimeOnTheFirstDayOf1900IsNotADuration(t *testing.T) {
	for _, c := range []struct {
		format, since string
		days, minutes []float64 // minutes is nil if the sheet is refused.
	}{
		{"yyyy-mm-dd h:mm:ss", "6:00", []float64{1.25, 1.5}, nil},
		{"h:mm", "6:00", []float64{1.25, 1.5}, nil},
		{"yyyy-mm-dd h:mm:ss", "1900-01-01 6:00", []float64{1.25, 2.25}, []float64{0, 1440}},
		{"[hh]:mm:ss", "0:00", []float64{1.25, 3}, []float64{1800, 4320}},
		{"h:mm", "18:00", []float64{0.75, 1, 1.75, 2.25}, []float64{0, 360, 1440, 2160}},
	} {
		book := excelize.NewFile()
		style, err := book.NewStyle(&excelize.Style{CustomNumFmt: &c.format})
		err = errors.Join(err, book.SetSheetRow("Sheet1", "A1", &[]string{"t", "u"}))
		for i, days := range c.days {
			cell := "A" + strconv.Itoa(i+2)
			err = errors.Join(err, book.SetSheetRow("Sheet1", cell, &[]float64{days, 1}), book.SetCellStyle("Sheet1", cell, cell, style))
		}
		var data bytes.Buffer
		if err = errors.Join(err, book.Write(&data)); err != nil {
			t.Fatal(err)
		}
		r, err := Read(data.Bytes(), askAtFive([]string{"t=t", "u=u", "since=" + c.since}))
		if c.minutes == nil {
			if err == nil || !strings.Contains(err.Error(), `since = "1900-01-01 06:00:00"`) {
				t.Errorf("%+v gives %+v, error %v", c, r, err)
			}
		} else if err != nil || !slices.Equal(r.T, c.minutes) {
			t.Errorf("%+v gives %+v, error %v", c, r, err)
		}
	}
}

// repack returns a workbook in which change has written the part with the given name.
func repack(t testing.TB, data []byte, name string, change func(*zip.Writer)) []byte {
	archive, err := zip.NewReader(bytes.NewReader(data), int64(len(data)))
	if err != nil {
		t.Fatal(err)
	}
	var out bytes.Buffer
	w := zip.NewWriter(&out)
	for _, part := range archive.File {
		if part.Name == name {
			change(w)
		} else if err := w.Copy(part); err != nil {
			t.Fatal(err)
		}
	}
	if err := w.Close(); err != nil {
		t.Fatal(err)
	}
	return out.Bytes()
}

const dataPart = "xl/worksheets/sheet2.xml"

func TestWhatASheetLeavesInDoubtIsRefused(t *testing.T) {
	data := workbook(t, false)
	claiming := func(size uint64) []byte {
		return repack(t, data, dataPart, func(w *zip.Writer) {
			part, _ := w.CreateRaw(&zip.FileHeader{Name: dataPart, CRC32: 1, CompressedSize64: 4, UncompressedSize64: size})
			_, _ = io.WriteString(part, "<a/>")
		})
	}
	for _, c := range []struct {
		data  []byte
		keys  []string
		words string
	}{
		{data, []string{"sheet=Data", "t=Date / Time", "u=EC"}, `since = "2023-09-05 10:53:00"`},
		{data, []string{"sheet=Dat"}, `sheet = "Sheet1" or sheet = "Data"`},
		{data, []string{"u=EC"}, `are "Notes"`},
		{data[:len(data)/2], nil, "nor an intact .xlsx file"},
		{claiming(4), nil, "checksum"},
		{claiming(maxUnpackedBytes), nil, "limit of 1 GiB"},
	} {
		if _, err := Read(c.data, askAtFive(c.keys)); err == nil || !strings.Contains(err.Error(), c.words) {
			t.Errorf("%q gives %v, want %s", c.keys, err, c.words)
		}
	}
}

func FuzzSheet(f *testing.F) {
	data := workbook(f, false)
	f.Add(`<row r="1"><c r="A1" s="1"><v>45174.5</v></c><c r="B1"><v>2</v></c></row><row><c t="s"><v>1</v></c><c t="inlineStr"><is><t>3</t></is></c></row>`)
	f.Add(`<row r="2"><c r="A2" t="d"><v>2023-09-05T10:00:00</v></c><c r="B2" t="str"><f>1+1</f><v>2</v></c></row>`)
	f.Fuzz(func(t *testing.T, rows string) {
		r, err := Read(repack(t, data, dataPart, func(w *zip.Writer) {
			part, _ := w.CreateHeader(&zip.FileHeader{Name: dataPart})
			_, _ = io.WriteString(part, "<worksheet><sheetData>"+rows+"</sheetData></worksheet>")
		}), askAtFive([]string{"sheet=Data", "t=$1", "u=$2", "since=2023-09-05"}))
		checkReading(t, r, err)
	})
}
