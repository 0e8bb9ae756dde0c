// Package config reads settings. Each is a flag and a TALLYHOOK_* variable, and
// each secret can also come from a file. A setting that is empty, malformed or
// misspelt stops start-up, since a silent default could leave a door open.
package config

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/spf13/pflag"

	"github.com/tallyhook/tallyhook/internal/suggest"
	"github.com/tallyhook/tallyhook/internal/textfile"
)

// Prefix begins the name of every variable.
const Prefix = "TALLYHOOK_"

const (
	fileSuffix     = "_FILE"
	maxSecretBytes = 64 << 10
	// variableAnnotation marks a flag as a setting, and names its variable.
	variableAnnotation = "variable"
)

// Group is a struct of related settings.
type Group interface{ Declare(set *Set) }

// Set is the settings of one command.
type Set struct {
	flags    *pflag.FlagSet
	settings []setting
	checks   []func() error
}

// Spec describes a setting.
type Spec struct {
	// Name is the variable without its prefix, such as NATS_URL. The flag is then --nats-url.
	Name    string
	Default string
	// Help may name the kind of value in backquotes.
	Help string
	// Secret adds a _FILE form, and keeps the value out of messages.
	Secret bool
}

type setting struct {
	Spec
	assign func(text string) error
}

// NewSet declares the groups' settings as flags.
func NewSet(flags *pflag.FlagSet, groups ...Group) *Set {
	set := &Set{flags: flags}
	for _, group := range groups {
		group.Declare(set)
	}
	return set
}

// Add declares a setting. The target keeps its zero value if there is neither a value nor a default.
func Add[T any](set *Set, target *T, parse func(string) (T, error), spec Spec) {
	set.addFlag(spec.Name, spec.Default, spec.Help)
	if spec.Secret {
		set.addFlag(spec.Name+fileSuffix, "", "`file` that holds --"+flagName(spec.Name))
		// Listing each twice would double the length of --help.
		set.flags.Lookup(flagName(spec.Name + fileSuffix)).Hidden = true
		set.flags.Lookup(flagName(spec.Name)).Usage += " (secret)"
	}
	set.settings = append(set.settings, setting{Spec: spec, assign: func(text string) (err error) {
		*target, err = parse(text)
		return err
	}})
}

// Check adds a rule over several settings, which runs once all are read.
func (s *Set) Check(check func() error) { s.checks = append(s.checks, check) }

// BothOrNeither refuses one of two settings without the other.
func (s *Set) BothOrNeither(firstName string, first *string, secondName string, second *string) {
	s.Check(func() error {
		if (*first == "") != (*second == "") {
			return fmt.Errorf("set both %s and %s, or neither", Prefix+firstName, Prefix+secondName)
		}
		return nil
	})
}

func (s *Set) addFlag(name, fallback, help string) {
	s.flags.String(flagName(name), fallback, help)
	s.flags.Lookup(flagName(name)).Annotations = map[string][]string{variableAnnotation: {Prefix + name}}
}

func flagName(name string) string { return strings.ReplaceAll(strings.ToLower(name), "_", "-") }

// Lookup finds a variable, as os.LookupEnv does.
type Lookup func(name string) (value string, found bool)

// Load fills the targets and reports every fault at once. A flag wins over a variable.
func (s *Set) Load(lookup Lookup) error {
	var faults []error
	for _, setting := range s.settings {
		if err := s.load(setting, lookup); err != nil {
			faults = append(faults, err)
		}
	}
	if len(faults) == 0 {
		for _, check := range s.checks {
			faults = append(faults, check())
		}
	}
	return errors.Join(faults...)
}

func (s *Set) load(setting setting, lookup Lookup) error {
	fromFlag := func(name string) (string, string, bool) {
		flag := s.flags.Lookup(flagName(name))
		return flag.Value.String(), "--" + flag.Name, flag.Changed
	}
	fromVariable := func(name string) (string, string, bool) {
		text, found := lookup(Prefix + name)
		return text, Prefix + name, found
	}
	for _, find := range []func(string) (text, origin string, found bool){fromFlag, fromVariable} {
		text, origin, found := find(setting.Name)
		if setting.Secret {
			if path, fileOrigin, fileFound := find(setting.Name + fileSuffix); fileFound {
				if found {
					return fmt.Errorf("both %s and %s are set; keep one", origin, fileOrigin)
				}
				return setting.setFromFile(path, fileOrigin)
			}
		}
		if found {
			return setting.set(text, origin)
		}
	}
	if setting.Default == "" {
		return nil
	}
	return setting.set(setting.Default, "the default of "+Prefix+setting.Name)
}

func (s setting) setFromFile(path, origin string) error {
	if path = unquote(path); path == "" {
		return s.set("", origin)
	}
	text, err := textfile.Read(path, maxSecretBytes)
	if err != nil {
		return fmt.Errorf("%s: %w", origin, err)
	}
	return s.set(text, "the file of "+origin)
}

func (s setting) set(text, origin string) error {
	if text = strings.TrimSpace(unquote(text)); text == "" {
		return fmt.Errorf("%s is empty; give it a value or leave it out", origin)
	}
	err := s.assign(text)
	switch {
	case err == nil:
		return nil
	// Any URL can have been given a password or a token by mistake.
	case s.Secret || strings.ContainsAny(text, "@?"):
		return fmt.Errorf("%s %w", origin, err)
	default:
		return fmt.Errorf("%s: %q %w", origin, text, err)
	}
}

var quoted = regexp.MustCompile(`^\s*(?:"([^"]*)"|'([^']*)')\s*$`)

// unquote removes one pair of quotes from around a value, or else from around each line or entry of it.
// docker run --env-file and kubectl --from-env-file keep the quotes that a shell would remove.
func unquote(text string) string {
	if quoted.MatchString(text) {
		return quoted.ReplaceAllString(text, "$1$2")
	}
	for _, separator := range []string{"\n", ","} {
		if parts := strings.Split(text, separator); len(parts) > 1 {
			for i, part := range parts {
				parts[i] = unquote(part)
			}
			return strings.Join(parts, separator)
		}
	}
	return text
}

// Variables lists the variables of the settings among the flags.
func Variables(flags *pflag.FlagSet) []string {
	var names []string
	flags.VisitAll(func(flag *pflag.Flag) { names = append(names, flag.Annotations[variableAnnotation]...) })
	return names
}

// serviceLink matches what Kubernetes sets for a Service whose name begins with tallyhook.
var serviceLink = regexp.MustCompile(`_SERVICE_(HOST|PORT)(_\w+)?=|_PORT=(tcp|udp)://|_PORT_\d+_(TCP|UDP)`)

// RefuseUnknown reports each TALLYHOOK_* entry of an environment that no command knows.
func RefuseUnknown(environment, known []string) error {
	var faults []error
	for _, entry := range environment {
		name, _, _ := strings.Cut(entry, "=")
		if strings.HasPrefix(strings.ToUpper(name), Prefix) && !slices.Contains(known, name) && !serviceLink.MatchString(entry) {
			faults = append(faults, fmt.Errorf("%s is not a setting%s", name, suggest.Hint(name, known)))
		}
	}
	return errors.Join(faults...)
}
