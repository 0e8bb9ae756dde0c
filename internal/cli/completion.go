package cli

import (
	"regexp"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

var (
	// A flag's help lists its values after a colon, as in "output `format`: table, json (one object a line) or csv".
	listedValues = regexp.MustCompile(`: ((?:[a-z0-9.]+(?: \([^)]*\))?(?:, | or ))+[a-z0-9.]+)`)
	aValue       = regexp.MustCompile(`([a-z0-9.]+)(?: \([^)]*\))?(?:, | or |$)`)
	namesAFile   = regexp.MustCompile("`(file|folder|path)`")
)

// completeFlagValues has the shell offer the values that a flag's help lists, and file names only where the flag takes one.
func completeFlagValues(command *cobra.Command) {
	command.Flags().VisitAll(func(flag *pflag.Flag) {
		var values []string
		if list := listedValues.FindStringSubmatch(flag.Usage); list != nil {
			for _, value := range aValue.FindAllStringSubmatch(list[1], -1) {
				values = append(values, value[1])
			}
		}
		if flag.NoOptDefVal == "" && !namesAFile.MatchString(flag.Usage) {
			// This fails only for a flag that has a completion already.
			_ = command.RegisterFlagCompletionFunc(flag.Name, cobra.FixedCompletions(values, cobra.ShellCompDirectiveNoFileComp))
		}
	})
	for _, child := range command.Commands() {
		completeFlagValues(child)
	}
}
