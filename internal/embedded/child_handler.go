package embedded

import (
	"bytes"
	"debug/elf"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"syscall"
	"unsafe"

	"github.com/ebitengine/purego"
)

// The library is clickhouse-local, which aborts on any exception that leaves a
// connection's thread: one wrong password or reset connection ends the server.
// A real server only logs these and closes the connection. No setting or
// exported symbol chooses between the two, so this file makes the aborting
// handler behave as its base class, which ignores them. Only the memory of the
// child changes, never the library's file.

// testedBuildID is the GNU build id of the library in the pinned linux/amd64 package. The linker
// derives it from the library's content. In any other build the table may have another layout.
const testedBuildID = "d3d8f5517577ad52775b52318a193784b2fb5317"

var errUntestedBuild = errors.New("this is not the build of the engine that the workaround was tested with, " + engineVersion + " for linux/amd64")

// abortingHandler is the handler's class, as C++ type information spells it.
const abortingHandler = "19KillingErrorHandler\x00"

const (
	wordSize = int(unsafe.Sizeof(uintptr(0)))
	// The class's virtual table begins with two destructors; its three
	// overloads of exception() follow.
	destructorSlots, exceptionSlots = 2, 3
)

// tolerateClientErrors must run before the engine does. It changes only the tested build.
func tolerateClientErrors(library uintptr, path string) error {
	file, err := elf.Open(path)
	if err != nil {
		return errUntestedBuild // The libraries for macOS are not ELF files.
	}
	defer func() { _ = file.Close() }()
	if buildID(file) != testedBuildID {
		return errUntestedBuild
	}

	// Any one symbol tells where the library was loaded.
	address, err := purego.Dlsym(library, entryPoint)
	if err != nil {
		return err
	}
	symbols, err := file.DynamicSymbols()
	if err != nil {
		return err
	}
	known := slices.IndexFunc(symbols, func(s elf.Symbol) bool { return s.Name == entryPoint })
	constants, tables := file.Section(".rodata"), file.Section(".data.rel.ro")
	if known < 0 || constants == nil || tables == nil {
		return errors.New("the library has an unknown layout")
	}
	name, err := findText(constants, abortingHandler)
	if err != nil {
		return fmt.Errorf("find the error handler: %w", err)
	}
	base := address - uintptr(symbols[known].Value)
	words := unsafe.Slice((*uintptr)(pointerTo(base+uintptr(tables.Addr))), int(tables.Size)/wordSize)
	return inheritExceptionMethods(words, base+name)
}

// buildID is "" for a library that has none.
func buildID(file *elf.File) string {
	const headerBytes = 16 // Two sizes, a type and the name "GNU".
	section := file.Section(".note.gnu.build-id")
	if section == nil {
		return ""
	}
	note, err := section.Data()
	if err != nil || len(note) < headerBytes {
		return ""
	}
	return hex.EncodeToString(note[headerBytes:])
}

// inheritExceptionMethods follows the Itanium C++ ABI, in which a class's type
// information is three words: a table pointer, its name, its base class.
func inheritExceptionMethods(words []uintptr, className uintptr) error {
	at := slices.Index(words, className)
	if at < 1 || at+1 >= len(words) {
		return errors.New("the error handler has no type information")
	}
	own := exceptionMethods(words, uintptr(unsafe.Pointer(&words[at-1])))
	inherited := exceptionMethods(words, words[at+1])
	if own == nil || inherited == nil {
		return errors.New("the error handler has no virtual table")
	}
	first := uintptr(unsafe.Pointer(&own[0]))
	inPage := first % uintptr(os.Getpagesize())
	pages := unsafe.Slice((*byte)(pointerTo(first-inPage)), int(inPage)+len(own)*wordSize)
	if err := syscall.Mprotect(pages, syscall.PROT_READ|syscall.PROT_WRITE); err != nil {
		return fmt.Errorf("unprotect the virtual table: %w", err)
	}
	copy(own, inherited)
	return syscall.Mprotect(pages, syscall.PROT_READ)
}

// exceptionMethods finds a virtual table by its header: zero, then the type information.
func exceptionMethods(words []uintptr, typeInfo uintptr) []uintptr {
	for i := 2; i+destructorSlots+exceptionSlots <= len(words); i++ {
		if words[i-1] == typeInfo && words[i-2] == 0 {
			return words[i+destructorSlots:][:exceptionSlots]
		}
	}
	return nil
}

// findText reads the file in pieces, since searching the loaded copy would make it resident.
func findText(section *elf.Section, text string) (address uintptr, err error) {
	piece := make([]byte, 1<<20)
	for offset := int64(0); ; offset += int64(len(piece) - len(text)) {
		n, err := section.ReadAt(piece, offset)
		if at := bytes.Index(piece[:n], []byte(text)); at >= 0 {
			return uintptr(section.Addr) + uintptr(offset) + uintptr(at), nil
		}
		if errors.Is(err, io.EOF) {
			return 0, errors.New("its name is not in the library")
		}
		if err != nil {
			return 0, err
		}
	}
}

// pointerTo is sound only for memory that Go does not manage.
func pointerTo(address uintptr) unsafe.Pointer { return unsafe.Add(nil, address) }
