package config

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/spf13/pflag"

	"github.com/tallyhook/tallyhook/internal/suggest"
)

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
