package statement

import (
	"archive/zip"
	"bytes"
	"context"
	"encoding/csv"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"os"
	"regexp"
	"strconv"
	"strings"

	"github.com/xuri/excelize/v2"

	"github.com/tallyhook/tallyhook/internal/payload"
)

const (
	// excelize holds the packed file in memory, and all parts but the sheets and their text.
	maxWorkbookBytes   = 32 << 20
	maxUnpackedBytes   = 256 << 20
	maxOtherPartsBytes = 8 << 20
	maxParts           = 1000
	// maxPartInMemory is the size above which excelize keeps a sheet in a temporary file.
	maxPartInMemory = 1 << 20
	// maxTokenBytes is ample for a cell of Excel's 32,767 characters.
	maxTokenBytes = 1 << 20
	excelDigits   = 15
)

func workbookFault(format string, values ...any) *Error {
	return &Error{Problem: fmt.Sprintf(format, values...) + "; save it as CSV (in Excel: File, Save As, CSV UTF-8)"}
}

// workbook is the sheet of an .xlsx file that holds the transactions, as CSV with a record for each row.
type workbook struct {
	text *os.File
	size int64
	// from1904 says that its day numbers count from 1904, as on old Macs.
	from1904 bool
}

func isWorkbook(start []byte) bool { return bytes.HasPrefix(start, []byte("PK\x03\x04")) }

func openWorkbook(ctx context.Context, input *io.SectionReader, options Options) (_ *workbook, err error) {
	if err := checkArchive(ctx, input); err != nil {
		return nil, err
	}
	folder, err := os.MkdirTemp("", "tallyhook-workbook-")
	if err != nil {
		return nil, err
	}
	defer os.RemoveAll(folder)
	file, err := excelize.OpenReader(io.NewSectionReader(input, 0, input.Size()),
		excelize.Options{UnzipSizeLimit: maxUnpackedBytes, UnzipXMLSizeLimit: maxPartInMemory, TmpDir: folder})
	if err != nil {
		return nil, workbookFault("the workbook cannot be read (%v)", err)
	}
	defer file.Close()
	sheet, err := transactionSheet(ctx, file, options)
	if err != nil {
		return nil, err
	}

	// The folder goes when this returns, and the open file then has no name.
	book := &workbook{}
	if book.text, err = os.CreateTemp(folder, "sheet-"); err != nil {
		return nil, err
	}
	if properties, err := file.GetWorkbookProps(); err == nil && properties.Date1904 != nil {
		book.from1904 = *properties.Date1904
	}
	if err = writeSheet(ctx, file, sheet, excelize.TotalRows, book.text); err == nil {
		book.size, err = book.text.Seek(0, io.SeekCurrent)
	}
	if err != nil {
		return nil, errors.Join(err, book.text.Close())
	}
	return book, nil
}

// checkArchive refuses what is too large before anything is unpacked. It then checks
// the XML, since excelize takes a damaged sheet for one that ends early.
func checkArchive(ctx context.Context, input *io.SectionReader) error {
	if input.Size() > maxWorkbookBytes {
		return workbookFault("the workbook is over the limit of %d MiB", maxWorkbookBytes>>20)
	}
	archive, err := zip.NewReader(input, input.Size())
	if err != nil {
		return workbookFault("this is a damaged workbook or ZIP archive")
	}
	var sheets []*zip.File
	var unpacked, other uint64
	for _, part := range archive.File {
		size := min(part.UncompressedSize64, maxUnpackedBytes+1)
		unpacked += size
		if name := strings.ToLower(part.Name); strings.HasPrefix(name, "xl/worksheets/sheet") || name == "xl/sharedstrings.xml" {
			sheets = append(sheets, part)
		} else {
			other += size
		}
	}
	switch {
	case len(sheets) == 0:
		return &Error{Problem: "this is a ZIP archive, but no Excel workbook (.xlsx); unpack it, or save it as CSV"}
	case unpacked > maxUnpackedBytes:
		return workbookFault("the workbook is over the limit of %d MiB when unpacked", maxUnpackedBytes>>20)
	case other > maxOtherPartsBytes || len(archive.File) > maxParts:
		return workbookFault("the workbook is over the limit of %d parts, or %d MiB of pictures and styles", maxParts, maxOtherPartsBytes>>20)
	}
	for _, part := range sheets {
		if err := checkXML(ctx, part); ctx.Err() != nil {
			return ctx.Err()
		} else if err != nil {
			return workbookFault("the workbook is damaged in %s (%v)", payload.Quote(part.Name), err)
		}
	}
	return nil
}

func checkXML(ctx context.Context, part *zip.File) error {
	content, err := part.Open()
	if err != nil {
		return err
	}
	defer content.Close()
	text := &rationedReader{text: content}
	for decoder := xml.NewDecoder(text); err == nil && ctx.Err() == nil; {
		text.left = maxTokenBytes
		_, err = decoder.Token()
	}
	if errors.Is(err, io.EOF) {
		return nil
	}
	return err
}

// transactionSheet takes the one sheet with a whole header, or else the one that comes closest.
func transactionSheet(ctx context.Context, file *excelize.File, options Options) (string, error) {
	best, bestHeader := "", header{columns: &columns{recognized: -1}}
	for _, sheet := range file.GetSheetList() {
		var opening bytes.Buffer
		if err := writeSheet(ctx, file, sheet, maxPreambleLines, &opening); err != nil {
			return "", err
		}
		found := findHeader(opening.Bytes()[:min(opening.Len(), maxPreambleBytes)], options)
		switch whole, bestWhole := len(found.columns.missing()) == 0, len(bestHeader.columns.missing()) == 0; {
		case whole && bestWhole:
			return "", &Error{Problem: fmt.Sprintf("the sheets %s and %s both hold transactions; save each as a file of its own", payload.Quote(best), payload.Quote(sheet))}
		case whole, !bestWhole && found.columns.recognized*maxColumns+found.filled > bestHeader.columns.recognized*maxColumns+bestHeader.filled:
			best, bestHeader = sheet, found
		}
	}
	if best == "" {
		return "", workbookFault("the workbook has no sheet")
	}
	return best, nil
}

func writeSheet(ctx context.Context, file *excelize.File, sheet string, maxRows int, output io.Writer) error {
	rows, err := file.Rows(sheet)
	if err != nil {
		return workbookFault("the sheet %s cannot be read (%v)", payload.Quote(sheet), err)
	}
	defer rows.Close()
	writer, width, written := csv.NewWriter(output), 2, 0
	for number := 1; number <= maxRows && ctx.Err() == nil && rows.Next(); number++ {
		cells, err := rows.Columns(excelize.Options{RawCellValue: true})
		if err != nil {
			return &Error{Line: number, Problem: "the row cannot be read: " + err.Error()}
		}
		// A sheet leaves out empty cells. With them, no row looks cut short, and an empty one still counts.
		width = max(width, min(len(cells), maxColumns))
		cells = append(cells, make([]string, max(0, width-len(cells)))...)
		rowBytes := len(cells)
		for i, cell := range cells {
			cells[i] = toExcelDigits(cell)
			rowBytes += len(cell)
		}
		// Many cells can share one long text.
		if written += rowBytes; rowBytes > maxRowBytes || written > maxUnpackedBytes {
			return &Error{Line: number, Problem: fmt.Sprintf("the row is over the limit of %d KiB, or the sheet over %d MiB", maxRowBytes>>10, maxUnpackedBytes>>20)}
		}
		if err := writer.Write(cells); err != nil {
			return err
		}
	}
	if err := rows.Error(); err != nil {
		return workbookFault("the sheet %s cannot be read (%v)", payload.Quote(sheet), err)
	}
	writer.Flush()
	return errors.Join(ctx.Err(), writer.Error())
}

// longFraction is how a workbook writes a binary float. A whole number may be an id, and is left alone.
var longFraction = regexp.MustCompile(`^-?\d+\.\d+(E[-+]?\d\d?)?$`)

// toExcelDigits gives the value that Excel shows and calculates with: 57.009999999999998 is 57.01.
func toExcelDigits(cell string) string {
	if len(cell) <= excelDigits+1 || !longFraction.MatchString(cell) {
		return cell
	}
	value, _ := strconv.ParseFloat(cell, 64)                                              // The pattern allows only numbers.
	value, _ = strconv.ParseFloat(strconv.FormatFloat(value, 'e', excelDigits-1, 64), 64) // As does the formatting.
	return strconv.FormatFloat(value, 'f', -1, 64)
}
