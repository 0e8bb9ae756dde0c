package statement_test

import (
	"archive/zip"
	"bytes"
	"fmt"
	"io"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"github.com/xuri/excelize/v2"

	"github.com/tallyhook/tallyhook/internal/provider/uber/statement"
)

const firstSheet = "xl/worksheets/sheet1.xml"

// workbook has a title, the header in row 3, and one fare in row 4 whose cells are shown rounded.
func workbook(t testing.TB, change func(*excelize.File)) string {
	file := excelize.NewFile()
	defer file.Close()
	require.NoError(t, file.SetCellValue("Sheet1", "A1", "Transactions\nof September"))
	require.NoError(t, file.SetSheetRow("Sheet1", "A3", new(strings.Split(strings.TrimSpace(header), ","))))
	require.NoError(t, file.SetSheetRow("Sheet1", "A4", &[]string{"12345678901234567890", "", "Fare", "", "BRL"}))
	require.NoError(t, file.SetCellValue("Sheet1", "B4", time.Date(2026, 9, 13, 13, 53, 40, 0, time.UTC)))
	require.NoError(t, file.SetCellDefault("Sheet1", "D4", "57.009999999999998"))
	whole, err := file.NewStyle(&excelize.Style{NumFmt: 1})
	require.NoError(t, err)
	require.NoError(t, file.SetCellStyle("Sheet1", "B4", "D4", whole))
	if change != nil {
		change(file)
	}
	saved, err := file.WriteToBuffer()
	require.NoError(t, err)
	return saved.String()
}

// withPart rewrites or adds one part of a workbook.
func withPart(t *testing.T, book, name string, rewrite func(old string, part io.Writer)) string {
	archive, err := zip.NewReader(strings.NewReader(book), int64(len(book)))
	require.NoError(t, err)
	var saved bytes.Buffer
	var old []byte
	writer := zip.NewWriter(&saved)
	for _, part := range archive.File {
		if part.Name != name {
			require.NoError(t, writer.Copy(part))
			continue
		}
		content, err := part.Open()
		require.NoError(t, err)
		old, err = io.ReadAll(content)
		require.NoError(t, err)
	}
	part, err := writer.Create(name)
	require.NoError(t, err)
	rewrite(string(old), part)
	require.NoError(t, writer.Close())
	return saved.String()
}

func TestAWorkbookReadsLikeItsCSV(t *testing.T) {
	want := onlyLine(t, header+"12345678901234567890,2026-09-13 13:53:40,Fare,57.01,BRL,\n", statement.Options{})
	for name, change := range map[string]func(*excelize.File){
		"plain":           nil,
		"a large residue": func(f *excelize.File) { require.NoError(t, f.SetCellDefault("Sheet1", "D4", "5.7010000000000005E1")) },
		"text cells": func(f *excelize.File) {
			require.NoError(t, f.SetSheetRow("Sheet1", "B4", &[]string{"13/09/2026 13:53:40", "Fare", "57,01"}))
		},
		"days from 1904": func(f *excelize.File) {
			require.NoError(t, f.SetWorkbookProps(&excelize.WorkbookPropsOptions{Date1904: new(true)}))
			require.NoError(t, f.SetCellDefault("Sheet1", "B4", "44816.578935185185"))
		},
		"a summary sheet first": func(f *excelize.File) {
			_, err := f.NewSheet("Summary")
			require.NoError(t, err)
			require.NoError(t, f.SetSheetRow("Summary", "A1", &[]string{"City", "Email", "Group", "a", "b", "c", "d"}))
			require.NoError(t, f.MoveSheet("Summary", "Sheet1"))
		},
		"a footnote": func(f *excelize.File) { require.NoError(t, f.SetCellValue("Sheet1", "F9", "* Estimated")) },
	} {
		t.Run(name, func(t *testing.T) { assert.Equal(t, want, onlyLine(t, workbook(t, change), statement.Options{})) })
	}

	line := onlyLine(t, workbook(t, func(f *excelize.File) {
		require.NoError(t, f.SetCellDefault("Sheet1", "B4", "46278.5"))
		require.NoError(t, f.SetCellDefault("Sheet1", "D4", "123456789.01000001"))
	}), statement.Options{})
	assert.Equal(t, "123456789.01 12", fmt.Sprint(line.Amount, line.BookedAt.Time().Hour()))
}

func TestFaultsOfAWorkbookAreNamed(t *testing.T) {
	good := workbook(t, nil)
	repeat := func(mebibytes int) func(string, io.Writer) {
		return func(_ string, part io.Writer) {
			for range mebibytes {
				_, err := part.Write(make([]byte, 1<<20))
				require.NoError(t, err)
			}
		}
	}
	for want, book := range map[string]string{
		`line 6, column "Transaction Amount (Local Currency)": "#N/A" is not an amount`: workbook(t, func(f *excelize.File) {
			require.NoError(t, f.SetSheetRow("Sheet1", "A6", &[]string{"o2", "2026-09-13 10:00", "Fare", "#N/A", "BRL"}))
		}),
		"both hold transactions": workbook(t, func(f *excelize.File) {
			second, err := f.NewSheet("October")
			require.NoError(t, err)
			require.NoError(t, f.CopySheet(0, second))
		}),
		"the workbook is damaged in": withPart(t, good, firstSheet, func(old string, part io.Writer) {
			before, _, _ := strings.Cut(old, `<row r="4"`)
			fmt.Fprint(part, before)
		}),
		"256 MiB when unpacked":   withPart(t, good, firstSheet, repeat(257)),
		"MiB of pictures":         withPart(t, good, "xl/styles.xml", repeat(9)),
		"over the limit of 32":    good + strings.Repeat(" ", 32<<20),
		"damaged workbook or ZIP": good[:len(good)/2],
	} {
		_, _, err := read(book, statement.Options{})
		var fault *statement.Error
		require.ErrorAs(t, err, &fault, want)
		assert.ErrorContains(t, err, want)
	}
}
