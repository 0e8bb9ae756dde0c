package console

import (
	"context"
	"fmt"
	"regexp"
	"strings"

	"github.com/gin-gonic/gin"

	"github.com/tallyhook/tallyhook/internal/access"
	"github.com/tallyhook/tallyhook/internal/audit"
	"github.com/tallyhook/tallyhook/internal/consoleapi"
	"github.com/tallyhook/tallyhook/internal/erasure"
	"github.com/tallyhook/tallyhook/internal/serve"
)

// A counted repetition of such a class would take megabytes, so the length is checked apart.
var oneAddress = regexp.MustCompile(`^[^\s\pC@<>,;:*]+@[^\s\pC@<>,;:*]+$`)

func (s *server) erase(c *gin.Context) {
	var request consoleapi.EraseRequest
	if !serve.ReadJSON(c, &request) {
		return
	}
	if request.Email = strings.TrimSpace(request.Email); len(request.Email) > 320 || !oneAddress.MatchString(request.Email) {
		serve.RefuseInput(c, "give one email address and nothing else, such as name@example.com")
		return
	}
	streamJob(c, func(ctx context.Context, progress audit.Progress) (result consoleapi.Erasure, _ error) {
		err := s.stores.Exclusively(ctx, progress, func(ctx context.Context) (err error) {
			result, err = erasure.Erase(ctx, s.stores, request, progress)
			return err
		})
		if err == nil && !request.DryRun {
			access.Record(ctx, "person.erase", "", fmt.Sprintf("orders: %d, payments: %d", result.Orders, result.Payments))
		}
		return result, err
	})
}
