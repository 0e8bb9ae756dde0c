package cli

import (
	"context"
	"fmt"
	"io"
	"net/http"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/tallyhook/tallyhook/internal/config"
	"github.com/tallyhook/tallyhook/internal/tabular"
)

func newHealthcheckCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "healthcheck URL",
		Short: "Exit with 0 if the role at a URL is ready, else with 1",
		Long: `Ask /readyz of any listener, and exit with 0 if it is ready and with 1 if not.
It is for container images, which have no curl.`,
		Example: "  tallyhook healthcheck http://127.0.0.1:9090",
		Args: func(command *cobra.Command, args []string) error {
			if err := cobra.ExactArgs(1)(command, args); err != nil {
				return withUsageHint(command, err)
			}
			return nil
		},
		RunE: func(command *cobra.Command, args []string) error {
			baseURL, err := config.WebURL(args[0])
			if err != nil {
				return fmt.Errorf("the argument %w", err)
			}
			if err := checkReady(command.Context(), strings.TrimSuffix(baseURL, "/readyz")); err != nil {
				fmt.Fprintln(command.OutOrStdout(), "not ready:", tabular.Printable(err.Error()))
				return errFindings
			}
			_, err = fmt.Fprintln(command.OutOrStdout(), "ready")
			return err
		},
	}
}

func checkReady(ctx context.Context, baseURL string) error {
	ctx, cancel := context.WithTimeout(ctx, 4*time.Second)
	defer cancel()
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, baseURL+"/readyz", nil)
	if err != nil {
		return err
	}
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		return err
	}
	defer response.Body.Close()
	if response.StatusCode == http.StatusOK {
		return nil
	}
	reason, _ := io.ReadAll(io.LimitReader(response.Body, 200)) // If the body cannot be read, the status alone is reported.
	return fmt.Errorf("%s: %s", response.Status, strings.TrimSpace(string(reason)))
}
