package voucher

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strings"

	"go.yaml.in/yaml/v3"
)

// Both formats become a tree of YAML nodes, whose scalars are still text. The
// field decides what a value is, so NO stays a word and 19.99 is never a float.

const nullTag = "!!null"

var (
	errTooLarge = fmt.Errorf("the program is over the limit of %d KiB once its aliases and escapes are written out", maxRequestBytes>>10)
	// blankLine matches the white space on a line that holds nothing else, or only a comment.
	blankLine = regexp.MustCompile(`(?m)^[ \t]*\t[ \t]*(#|$)`)
)

// likelyCauses explain a file that does not parse, where the parser's own message would not.
var likelyCauses = []struct {
	pattern *regexp.Regexp
	problem string
}{
	{regexp.MustCompile("(?m)^```"), "is a Markdown fence; remove it"},
	{regexp.MustCompile(`(?m)^[ \t]*/[/*]`), "is a comment of a kind that neither JSON nor YAML has; remove it"},
	{regexp.MustCompile(`(?m)^[ -]*(\w+:)?\x{A0}`), "has a no-break space where a plain one belongs"},
	{regexp.MustCompile(`(?m)^[ -]*\t[ \t]*[\w-]`), "is indented with a tab; YAML allows only spaces there"},
}

func parseTree(text string) (*yaml.Node, error) {
	root, err := parseEither(text)
	switch {
	case err != nil:
		return nil, err
	case root == nil || isAbsent(root):
		return nil, errors.New("the program is empty")
	case root.Kind == yaml.SequenceNode:
		return nil, errors.New("the program is a list; give the fields of one program")
	case root.Kind != yaml.MappingNode:
		return nil, errors.New("the program is neither JSON nor YAML with fields such as `name: Summit rides`")
	}
	return root, checkExpansion(root)
}

// parseEither keeps JSON from the YAML parser, which refuses some of its escapes.
func parseEither(text string) (*yaml.Node, error) {
	jsonErr := json.Unmarshal([]byte(text), new(json.RawMessage))
	if jsonErr == nil {
		reader := jsonReader{text: text, tokens: json.NewDecoder(strings.NewReader(text)), line: 1}
		reader.tokens.UseNumber()
		return reader.node()
	}
	root, err := parseYAML(text)
	if err == nil {
		return root, nil
	}
	for _, cause := range likelyCauses {
		if at := cause.pattern.FindStringIndex(text); at != nil {
			return nil, fmt.Errorf("line %d %s", lineAt(text, at[0]), cause.problem)
		}
	}
	if syntax, ok := errors.AsType[*json.SyntaxError](jsonErr); ok && strings.HasPrefix(strings.TrimSpace(text), "{") {
		return nil, fmt.Errorf("the JSON cannot be read: line %d: %w", lineAt(text, int(syntax.Offset)-1), syntax)
	}
	return nil, err
}

func parseYAML(text string) (*yaml.Node, error) {
	var root *yaml.Node
	// The parser refuses a tab even where it indents nothing.
	documents := yaml.NewDecoder(strings.NewReader(blankLine.ReplaceAllString(text, "$1")))
	for {
		var document yaml.Node
		switch err := documents.Decode(&document); {
		case errors.Is(err, io.EOF):
			return root, nil
		case err != nil:
			return nil, errors.New("the YAML cannot be read: " + strings.TrimPrefix(err.Error(), "yaml: "))
		case len(document.Content) == 0 || isAbsent(document.Content[0]):
		case root != nil:
			return nil, fmt.Errorf("a second YAML document begins at line %d; give each program a file of its own", document.Line)
		default:
			root = document.Content[0]
		}
	}
}

func lineAt(text string, offset int) int {
	return 1 + strings.Count(text[:max(0, min(offset, len(text)))], "\n")
}

// checkExpansion refuses aliases that multiply, or that contain themselves.
func checkExpansion(root *yaml.Node) error {
	size := 0
	for waiting := []*yaml.Node{root}; len(waiting) > 0; waiting = waiting[1:] {
		node := resolve(waiting[0])
		if size += len(node.Value) + len(node.Content); size > maxRequestBytes {
			return errTooLarge
		}
		waiting = append(waiting, node.Content...)
	}
	return nil
}

func resolve(node *yaml.Node) *yaml.Node {
	if node.Kind == yaml.AliasNode {
		return node.Alias
	}
	return node
}

func isAbsent(node *yaml.Node) bool {
	return node.Kind == yaml.ScalarNode && (node.Tag == nullTag || strings.TrimSpace(node.Value) == "")
}

// jsonReader keeps what json.Unmarshal drops: lines, and keys that are given twice.
type jsonReader struct {
	text   string
	tokens *json.Decoder
	// line is that of the offset.
	line, offset int
}

func (r *jsonReader) node() (*yaml.Node, error) {
	token, err := r.tokens.Token()
	if err != nil {
		return nil, err
	}
	end := int(r.tokens.InputOffset())
	r.line, r.offset = r.line+strings.Count(r.text[r.offset:end], "\n"), end
	node := &yaml.Node{Kind: yaml.ScalarNode, Line: r.line}
	switch token {
	case json.Delim('{'):
		node.Kind = yaml.MappingNode
	case json.Delim('['):
		node.Kind = yaml.SequenceNode
	case nil:
		node.Tag = nullTag
		return node, nil
	default:
		node.Value = fmt.Sprint(token)
		return node, nil
	}
	for r.tokens.More() {
		child, err := r.node()
		if err != nil {
			return nil, err
		}
		node.Content = append(node.Content, child)
	}
	_, err = r.tokens.Token()
	return node, err
}
