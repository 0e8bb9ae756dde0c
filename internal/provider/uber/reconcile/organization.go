package reconcile

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/tallyhook/tallyhook/internal/consoleapi"
	"github.com/tallyhook/tallyhook/internal/provider/uber/statement"
)

const (
	// The organizations of some orders, of an earlier import of a file, and all that are known.
	ownersSQL = `SELECT groupUniqArray(5)(toString(organization_id)) FROM tallyhook_store.receipts
		WHERE row_key IN (SELECT reinterpretAsUInt128(sipHash128($1, lower(arrayJoin(CAST($2, 'Array(String)'))))))`
	earlierOwnerSQL = `SELECT groupArray(toString(organization_id)) FROM tallyhook_store.held_statements
		WHERE statement_id = $1 AND notEmpty(organization_id)`
	knownOrganizationsSQL = `SELECT groupUniqArray(5)(toString(organization_id)) FROM (
		SELECT DISTINCT organization_id FROM tallyhook_store.receipts WHERE environment = $1
		UNION ALL SELECT organization_id FROM tallyhook_store.held_statements WHERE environment = $1
	) WHERE notEmpty(organization_id)`
)

// organizationOf says whose file it is, which the file itself does not.
func (b *Books) organizationOf(ctx context.Context, file *statement.File, options consoleapi.ImportOptions) (id, note string, err error) {
	owners, err := b.organizations(ctx, ownersSQL, options.Environment, file.SampleOrders)
	if err != nil {
		return "", "", err
	}
	if options.Organization != "" {
		if len(owners) > 0 && !slices.Contains(owners, options.Organization) {
			note = "The receipts of this file's orders belong to " + strings.Join(owners, ", ") + ". If the organization that you gave is wrong, import the file again with the right one."
		}
		return options.Organization, note, nil
	}
	if len(owners) == 0 {
		owners, err = b.organizations(ctx, earlierOwnerSQL, file.Statement.ID)
	}
	if len(owners) == 0 && err == nil {
		owners, err = b.organizations(ctx, knownOrganizationsSQL, options.Environment)
	}
	const remedy = "Import the file again with its organization (--organization ID, or Organization id in the console) " +
		"to have missing receipts fetched, and receipts that are not on the statement found."
	switch {
	case len(owners) == 1:
		return owners[0], "", nil
	case len(owners) > 1:
		return "", "The file could be of several organizations, such as " + strings.Join(owners, ", ") + ". " + remedy, nil
	case b.canFetch:
		return "", "No organization is known yet. " + remedy, err
	default:
		// Without receipts, nothing depends on the organization.
		return "", "", err
	}
}

func (b *Books) organizations(ctx context.Context, sql string, parameters ...any) (ids []string, err error) {
	if err := b.conn.QueryRow(ctx, sql, parameters...).Scan(&ids); err != nil {
		return nil, fmt.Errorf("find the organization: %w", err)
	}
	slices.Sort(ids)
	return ids, nil
}
