package personal_test

import (
	"bytes"
	"encoding/json"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tallyhook/tallyhook/internal/personal"
)

const address = "gone@example.com"

// erased goes through the stored form, as another replica would get it.
func erased(t testing.TB) *personal.People {
	addition := personal.NewAddition(nil)
	addition.Add(personal.Address, address)
	addition.AddPerson(personal.Person{OrganizationID: "one", EmployeeID: "E-1", FirstName: "First", LastName: "Last"})
	require.NotContains(t, string(bytes.Join(addition.Entries(), nil)), "gone")
	people, err := (*personal.People)(nil).With(addition.Entries()...)
	require.NoError(t, err)
	return people
}

func TestAnAddressIsFoundHoweverItIsWritten(t *testing.T) {
	people := erased(t)
	for body, want := range map[string]string{
		`{"a": "GONE@Example.com", "b": 1.50}`:      `{"a":"[erased]","b":1.50}`,
		`["Ask <gone@example.com>."]`:               `["Ask \u003c[erased]\u003e."]`,
		`["https://x.test/?to=gone%40example.com"]`: `["https://x.test/?to=[erased]"]`,
		`{"gone\u0040example.com": true}`:           `{"[erased]":true}`,
		`{"cut": "gone@example.com`:                 personal.Erased,
		`[ "notgone@example.com" ]`:                 `[ "notgone@example.com" ]`,
		`[ "gone@example.com.br" ]`:                 `[ "gone@example.com.br" ]`,
	} {
		assert.Equal(t, want, string(people.ScrubBody([]byte(body))), body)
	}
}

func TestANamesakeIsNotErased(t *testing.T) {
	people := erased(t)
	assert.True(t, people.Includes(personal.Person{FirstName: "first", LastName: "LAST"}))
	assert.True(t, people.Includes(personal.Person{OrganizationID: "one", EmployeeID: "E-1"}))
	assert.False(t, people.Includes(personal.Person{Address: "other@example.com", FirstName: "First", LastName: "Last"}))
	assert.False(t, people.Includes(personal.Person{OrganizationID: "two", EmployeeID: "E-1"}))
}

func FuzzScrubBody(f *testing.F) {
	people := erased(f)
	f.Add([]byte(`{"a":[{"b":"x gone@example.com"}],"gone@example.com":1}`))
	f.Fuzz(func(t *testing.T, body []byte) {
		scrubbed := people.ScrubBody(body)
		assert.Equal(t, scrubbed, people.ScrubBody(scrubbed))
		if personal.Parse(body).IsObject() && !bytes.Equal(scrubbed, body) {
			assert.True(t, json.Valid(scrubbed), string(scrubbed))
		}
	})
}
