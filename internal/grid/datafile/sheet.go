package datafile

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/xuri/excelize/v2"

	"github.com/fracsweep/sweep/internal/formula"
)

// sheetText returns a sheet of an .xlsx file as text, with a line for each row and tabs
// between the cells. Numbers keep every digit, and dates are written as ISO 8601. It
// stops after the request's last line, if it has one.
func sheetText(data []byte, request Request) (text string, err error) {
	name := request.Sheet
	defer func() {
		if cause := recover(); cause != nil { // The library trusts some indexes in the file.
			err = fmt.Errorf("%v", cause)
		}
		if _, explained := errors.AsType[*Error](err); err != nil && !explained {
			err = &Error{Cause: "this is not a text file, nor an intact .xlsx file: " + err.Error(),
				Remedy: "unpack it if it is compressed; from a spreadsheet, save the sheet as CSV or as .xlsx"}
		}
	}()
	archive, err := openArchive(data)
	if err != nil {
		return "", err
	}
	takesEveryRow := request.Where == "" && request.FirstLine == 0 && request.LastLine == 0
	if request.Curve != "" && takesEveryRow && archive.filledRows(name) > formula.MaxCurvePoints+1 { // One row is the header.
		return "", &Error{Cause: "the sheet has more rows than the limit of 1,000,000 points of a curve",
			Remedy: "keep fewer rows, as with lines = { to = 1000001 } or with where"}
	}
	book, err := excelize.OpenReader(bytes.NewReader(data), excelize.Options{UnzipSizeLimit: maxUnpackedBytes})
	if err != nil {
		return "", err
	}
	defer book.Close()
	sheets := book.GetSheetList()
	i := slices.IndexFunc(sheets, func(sheet string) bool { return name == "" || strings.EqualFold(sheet, name) })
	switch {
	case len(sheets) == 0:
		return "", errors.New("it has no sheet")
	case i < 0:
		for i, sheet := range sheets {
			sheets[i] = "sheet = " + quote(sheet)
		}
		return "", &Error{Key: "sheet", Cause: "the file has no sheet " + quote(name), Remedy: "write " + strings.Join(sheets[:min(len(sheets), 20)], " or ")}
	}
	return writeRows(book, sheets[i], cmp.Or(request.LastLine, math.MaxInt))
}

var cellBreaks = strings.NewReplacer("\t", " ", "\n", " ", "\r", " ", `"`, `""`)

func writeRows(book *excelize.File, sheet string, lastRow int) (string, error) {
	properties, err := book.GetWorkbookProps()
	if err != nil {
		return "", err
	}
	epoch := time.Date(1899, 12, 30, 0, 0, 0, 0, time.UTC)
	if properties.Date1904 != nil && *properties.Date1904 {
		epoch = time.Date(1904, 1, 1, 0, 0, 0, 0, time.UTC)
	}
	// A date is stored as a number, and only its format shows what it is. So each row is
	// read twice: as stored, and as shown.
	hasDates := simplifyFormats(book)
	stored, err := book.Rows(sheet)
	if err != nil {
		return "", err
	}
	defer stored.Close()
	shown, err := book.Rows(sheet)
	if err != nil {
		return "", err
	}
	defer shown.Close()

	var out strings.Builder
	times := serials{epoch: epoch, above: map[int]float64{}}
	for row := 0; row < lastRow && stored.Next(); row++ {
		var formatted []string
		cells, err := stored.Columns(excelize.Options{RawCellValue: true})
		if err == nil && hasDates && shown.Next() {
			formatted, err = shown.Columns()
		}
		if err != nil {
			return "", err
		}
		for i, cell := range cells {
			if i < len(formatted) && strings.Contains(formatted[i], ":") {
				cell = times.text(cell, i, !strings.Contains(formatted[i], " "))
			}
			if strings.ContainsAny(cell, "\t\n\r\"") || cell == "#" || cell == "%" {
				cell = `"` + cellBreaks.Replace(cell) + `"`
			}
			if out.WriteString(cell); i < len(cells)-1 {
				out.WriteByte('\t')
			}
			if out.Len() > MaxFileBytes {
				return "", &Error{Cause: fmt.Sprintf("the sheet holds more than the limit of %d MiB", MaxFileBytes>>20), Remedy: keepLess}
			}
		}
		out.WriteByte('\n')
	}
	return out.String(), stored.Error()
}

// formatLiterals are the parts of a number format that are not codes for digits.
var formatLiterals = regexp.MustCompile(`"[^"]*"|[\\_*].|\[[^\]]{3,}\]`)

// elapsedCode marks the format of a duration, as in [h]:mm.
var elapsedCode = regexp.MustCompile(`(?i)\[(h+|m+|s+)\]`)

// simplifyFormats gives all durations one format that has a colon, all dates and times one that
// also has a space, and all other cells none. It reports whether the workbook has a format for dates or times.
func simplifyFormats(book *excelize.File) (hasDates bool) {
	const general, dateAndTime, duration = 0, 22, 46
	styles := book.Styles
	if styles == nil || styles.CellXfs == nil {
		return false
	}
	custom := map[int]string{}
	if styles.NumFmts != nil {
		for _, format := range styles.NumFmts.NumFmt {
			custom[format.NumFmtID] = format.FormatCode
		}
	}
	styles.NumFmts = nil
	for _, style := range styles.CellXfs.Xf {
		if style.NumFmtID == nil {
			continue
		}
		// These are the built-in formats of dates and times in ECMA-376, part 1, 18.8.30.
		id := *style.NumFmtID
		isDate := id >= 14 && id <= 22 || id >= 27 && id <= 36 || id >= 45 && id <= 47 || id >= 50 && id <= 58
		isDuration := id == duration
		if code, ok := custom[id]; ok {
			isDuration = elapsedCode.MatchString(code)
			isDate = strings.ContainsAny(formatLiterals.ReplaceAllString(code, ""), "ymdhsYMDHS")
		}
		if *style.NumFmtID = general; isDate {
			*style.NumFmtID, hasDates = dateAndTime, true
			if isDuration {
				*style.NumFmtID = duration
			}
		}
	}
	return hasDates
}

// serials turns a spreadsheet's counts of days into text, from the top of a sheet down.
type serials struct {
	epoch time.Time
	// above holds each column's latest time of day or duration, in days.
	above map[int]float64
}

// text writes a count of days as a date, a time of day or a duration. It rounds to milliseconds, as
// spreadsheets do.
//
// The count 1.5 is both 36 hours and noon on 1 January 1900, the day that scripts give to a time without a
// date. It is 36 hours only in the format of a duration, or if the column's clock has run on past midnight.
func (s *serials) text(cell string, column int, isDuration bool) string {
	days, err := strconv.ParseFloat(cell, 64)
	if err != nil || !(days >= 0 && days < 3e6) {
		return cell
	}
	milliseconds := int64(math.Round(days * 86400e3))
	t := time.UnixMilli(s.epoch.UnixMilli() + milliseconds).UTC()
	if days < 60 && s.epoch.Year() < 1900 { // Spreadsheets count a 29 February 1900, which never was.
		t = t.AddDate(0, 0, 1)
	}
	switch above := s.above[column]; {
	case days <= 366 && (isDuration || days < above+1):
		s.above[column] = days
		return fmt.Sprintf("%d:%s", milliseconds/3600e3, t.Format("04:05.999"))
	case days == math.Trunc(days):
		return t.Format(time.DateOnly)
	}
	return t.Format(time.DateTime + ".999")
}
