// Package personal knows which people were erased, without knowing who they are, and takes their data out of JSON and text.
package personal

import (
	"crypto/rand"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"maps"
	"slices"
	"strings"

	"golang.org/x/text/unicode/norm"
)

// Erased stands in for a value. It is not empty, because of two copies of a statement line the fuller one counts.
const Erased = "[erased]"

// Kind is a way to recognize a person's data. These letters are part of the stored hashes.
type Kind byte

// The kinds that a record can be looked up by.
const (
	Address Kind = 'a'
	Order   Kind = 'o'
	Payment Kind = 'p'

	// An employee id is unique only in its organization. A record that names none matches by anyEmployee.
	employee    Kind = 'e'
	anyEmployee Kind = 'E'
	fullName    Kind = 'n'
)

const markBytes, saltBytes = 16, 16

// mark is a salted hash of one value of a Kind.
type mark [markBytes]byte

type salt [saltBytes]byte

func (s salt) mark(kind Kind, value string) mark {
	recipe := append(append(make([]byte, 0, 128), s[:]...), byte(kind))
	sum := sha256.Sum256(append(recipe, strings.ToLower(norm.NFC.String(strings.TrimSpace(value)))...))
	return mark(sum[:markBytes])
}

// People are those who were erased. Nil is nobody. It is safe to read from several goroutines.
type People struct {
	// There is one salt, unless people were erased while the earlier entries were lost.
	marks map[salt]map[mark]struct{}
}

// Person is what one record says of whom it is about. Any of it may be empty.
type Person struct{ Address, OrganizationID, EmployeeID, FirstName, LastName string }

// IsValue reports whether a text says something, and so is neither empty nor erased.
func IsValue(text string) bool {
	return strings.TrimSpace(text) != "" && text != Erased && text != erasedJSON && text != `""`
}

// Empty reports whether nobody was erased.
func (p *People) Empty() bool { return p == nil || len(p.marks) == 0 }

// Has reports whether the value is that of an erased person. It ignores case.
func (p *People) Has(kind Kind, value string) bool {
	if p.Empty() || !IsValue(value) {
		return false
	}
	for salt, marks := range p.marks {
		if _, found := marks[salt.mark(kind, value)]; found {
			return true
		}
	}
	return false
}

// Includes goes by the surest thing that the record has: its address, or else its employee id, or else its name.
func (p *People) Includes(person Person) bool {
	switch {
	case IsValue(person.Address):
		return p.Has(Address, person.Address)
	case IsValue(person.EmployeeID) && person.OrganizationID == "":
		return p.Has(anyEmployee, person.EmployeeID)
	case IsValue(person.EmployeeID):
		return p.Has(employee, person.OrganizationID+"/"+person.EmployeeID) || p.Has(employee, "/"+person.EmployeeID)
	}
	return p.Has(fullName, person.Name())
}

// Name is empty unless the person has both parts of one.
func (p Person) Name() string {
	if !IsValue(p.FirstName) || !IsValue(p.LastName) {
		return ""
	}
	return strings.Join(strings.Fields(p.FirstName+" "+p.LastName), " ")
}

// entry is the stored form of marks.
type entry struct {
	Salt  []byte `json:"salt"`
	Marks []byte `json:"marks"`
}

// With returns the people together with those of stored entries.
func (p *People) With(entries ...[]byte) (*People, error) {
	joined := &People{marks: map[salt]map[mark]struct{}{}}
	if p != nil {
		for salt, marks := range p.marks {
			joined.marks[salt] = maps.Clone(marks)
		}
	}
	for _, encoded := range entries {
		var stored entry
		if json.Unmarshal(encoded, &stored) != nil || len(stored.Salt) != saltBytes || len(stored.Marks)%markBytes != 0 {
			return nil, errors.New("an entry in the list of erased people is damaged")
		}
		for each := range slices.Chunk(stored.Marks, markBytes) {
			joined.add(salt(stored.Salt), mark(each))
		}
	}
	return joined, nil
}

func (p *People) add(with salt, added mark) {
	if p.marks[with] == nil {
		p.marks[with] = map[mark]struct{}{}
	}
	p.marks[with][added] = struct{}{}
}

// Addition gathers the marks of one more person. Its People include them at once.
type Addition struct {
	*People
	salt  salt
	added []byte
}

// NewAddition leaves known as it is.
func NewAddition(known *People) *Addition {
	people, _ := known.With() // Only an entry can be at fault.
	addition := &Addition{People: people}
	_, _ = rand.Read(addition.salt[:]) // It never fails.
	for used := range people.marks {
		addition.salt = used
	}
	return addition
}

// Add reports whether the value is new.
func (a *Addition) Add(kind Kind, value string) bool {
	if !IsValue(value) || a.Has(kind, value) {
		return false
	}
	added := a.salt.mark(kind, value)
	a.add(a.salt, added)
	a.added = append(a.added, added[:]...)
	return true
}

// AddPerson adds the employee id and the name of a record that is known to be the person's.
func (a *Addition) AddPerson(person Person) {
	if IsValue(person.EmployeeID) {
		a.Add(anyEmployee, person.EmployeeID)
		a.Add(employee, person.OrganizationID+"/"+person.EmployeeID)
	}
	a.Add(fullName, person.Name())
}

// Entries returns what was added, in pieces that fit the smallest max_payload of NATS.
func (a *Addition) Entries() (entries [][]byte) {
	const entryMarks = 16 << 10
	for marks := range slices.Chunk(a.added, entryMarks*markBytes) {
		encoded, _ := json.Marshal(entry{Salt: a.salt[:], Marks: marks}) // Bytes always encode.
		entries = append(entries, encoded)
	}
	return entries
}
