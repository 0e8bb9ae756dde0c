package voucher

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/tallyhook/tallyhook/internal/payload"
	"github.com/tallyhook/tallyhook/internal/suggest"
)

var (
	plainName = regexp.MustCompile(`^\w{1,80}$`)
	// cutOffText matches the comment in `name: Dinner #2`.
	cutOffText = regexp.MustCompile(`^#[^ #]`)
)

// object is the fields of a program or of a location. A field that cannot be
// read is noted as a fault and yields its zero value, so that reading goes on.
type object struct {
	prefix string
	// line is where a missing field is reported.
	line   int
	fields map[string]field
	faults *Faults
}

type field struct {
	line  int
	value *yaml.Node
}

func newObject(mapping *yaml.Node, prefix string, known []string, faults *Faults) object {
	o := object{prefix: prefix, fields: map[string]field{}, faults: faults}
	if prefix != "" {
		o.line = mapping.Line
	}
	for pair := range slices.Chunk(mapping.Content, 2) {
		name, line := strings.TrimSpace(resolve(pair[0]).Value), pair[0].Line
		var problem string
		switch first, repeated := o.fields[name]; {
		case len(*faults) == maxFaults:
			return o
		case repeated:
			problem = fmt.Sprintf("is given twice, first on line %d", first.line)
		case name == "<<":
			problem = "YAML's merge keys are not supported; write the fields out"
		case !slices.Contains(known, name):
			problem = "is not a field that Uber knows" + suggest.Hint(name, known)
		default:
			o.fields[name] = field{line: line, value: resolve(pair[1])}
			continue
		}
		if !plainName.MatchString(name) {
			name = payload.Quote(name)
		}
		faults.add(Fault{Field: prefix + name, Line: line, Problem: problem})
	}
	return o
}

// has reports whether the field has a value, readable or not. Null, "" and [] are none.
func (o object) has(name string) bool {
	value := o.fields[name].value
	return value != nil && !isAbsent(value) && (value.Kind != yaml.SequenceNode || len(value.Content) > 0)
}

func (o object) fault(name, problem string) {
	line := o.line
	if given, found := o.fields[name]; found {
		line = given.line
	}
	o.faults.add(Fault{Field: o.prefix + name, Line: line, Problem: problem})
}

func (o object) require(names ...string) {
	for _, name := range names {
		if !o.has(name) {
			o.fault(name, "is required")
		}
	}
}

// read parses a single value. The parser's error completes a sentence that begins with the value.
func read[T any](o object, name string, parse func(text string) (T, error)) (value T) {
	if !o.has(name) {
		return value
	}
	node := o.fields[name].value
	if node.Kind != yaml.ScalarNode {
		o.fault(name, "must be a single value, not a list or an object; put text with brackets in quotes")
		return value
	}
	text := strings.TrimSpace(node.Value)
	parsed, err := parse(text)
	if err != nil {
		o.fault(name, payload.Quote(text)+" "+err.Error())
		return value
	}
	return parsed
}

// text reads free text, and notes a fault if YAML has taken a part of it for a comment or other syntax.
func (o object) text(name string) string {
	switch node := o.fields[name].value; {
	case node == nil:
	case node.Style&yaml.TaggedStyle != 0 && node.Tag != "!!str":
		o.fault(name, "YAML takes "+payload.Quote(node.Tag)+" for a tag; put the text in quotes")
	case node.Style == 0 && cutOffText.MatchString(node.LineComment):
		o.fault(name, "YAML takes "+payload.Quote(node.LineComment)+" for a comment; put the text in quotes, or a space after the #")
	}
	return read(o, name, parseText)
}

// items turns a list into an object, whose field names are returned in order. One item needs no list around it.
func (o object) items(name string) (list object, names []string) {
	if !o.has(name) {
		return list, nil
	}
	nodes := []*yaml.Node{o.fields[name].value}
	if nodes[0].Kind == yaml.SequenceNode {
		nodes = nodes[0].Content
	}
	list = object{prefix: o.prefix, fields: map[string]field{}, faults: o.faults}
	for i, node := range nodes {
		names = append(names, fmt.Sprintf("%s[%d]", name, i+1))
		list.fields[names[i]] = field{line: node.Line, value: resolve(node)}
	}
	return list, names
}

// child reads a field that is itself an object.
func (o object) child(name string, known []string) (child object, ok bool) {
	node := o.fields[name].value
	if node.Kind != yaml.MappingNode {
		o.fault(name, "must have the fields "+strings.Join(known, ", "))
		return child, false
	}
	return newObject(node, o.prefix+name+".", known, o.faults), true
}
