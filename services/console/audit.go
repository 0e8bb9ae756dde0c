package console

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/gin-gonic/gin"

	"github.com/tallyhook/tallyhook/internal/access"
	"github.com/tallyhook/tallyhook/internal/audit"
	"github.com/tallyhook/tallyhook/internal/consoleapi"
	"github.com/tallyhook/tallyhook/internal/serve"
)

func (s *server) mountUpkeep(api access.Routes) {
	api.POST(consoleapi.AuditPath, access.Administrator, s.audit)
	api.POST(consoleapi.BackupPath, access.Administrator, s.backup)
	api.POST(consoleapi.RestorePath, access.Administrator, s.restore)
	api.POST(consoleapi.ErasePath, access.Administrator, s.erase)
}

func (s *server) audit(c *gin.Context) {
	var request consoleapi.AuditRequest
	if !serve.ReadJSON(c, &request) {
		return
	}
	if err := checkAudit(request); err != nil {
		serve.RefuseInput(c, err.Error())
		return
	}
	streamJob(c, func(ctx context.Context, progress audit.Progress) (report consoleapi.AuditReport, _ error) {
		err := s.stores.Exclusively(ctx, progress, func(ctx context.Context) (err error) {
			report, err = s.stores.Audit(ctx, audit.Request{AuditRequest: request}, progress)
			return err
		})
		var changes []string
		for _, finding := range report.Findings {
			if !finding.Open() {
				changes = append(changes, fmt.Sprintf("%s %d %s in %s", finding.State, finding.Count, finding.Kind, finding.Place))
			}
		}
		if len(changes) > 0 {
			access.Record(ctx, "books.repair", "", strings.Join(changes, ", "))
		}
		return report, err
	})
}

func checkAudit(request consoleapi.AuditRequest) error {
	switch {
	case !request.Until.IsZero() && !request.Since.Before(request.Until):
		return errors.New("--since must be earlier than --until")
	case request.AcceptLosses && !request.Repair:
		return errors.New("--accept-losses goes with --repair, so that what can be mended is not given up")
	}
	return nil
}
