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
		WHERE row_key IN (SELECT reinterpretAsUInt128(sipHash128($1, arrayJoin(CAST($2, 'Array(String)')))))`
	earlierOwnerSQL = `SELECT groupArray(toString(organization_id)) FROM tallyhook_store.statements FINAL
		WHERE statement_id = $1 AND notEmpty(organization_id)`
	knownOrganizationsSQL = `SELECT groupUniqArray(5)(toString(organization_id)) FROM (
		SELECT DISTINCT organization_id FROM tallyhook_store.receipts WHERE environment = $1
		UNION ALL SELECT organization_id FROM tallyhook_store.statements FINAL WHERE environment = $1
	) WHERE notEmpty(organization_id)`
	// The organizations that have the lines without an order, of a file that was imported for one before.
	accountHoldersSQL = `SELECT groupUniqArray(toString(organization_id)) FROM tallyhook_store.statement_lines
		WHERE account_key != 0
			AND row_key IN (SELECT row_key FROM tallyhook_store.statement_contents WHERE statement_id = $1 AND empty(order_id))
			AND $1 IN (SELECT statement_id FROM tallyhook_store.statements WHERE notEmpty(organization_id))`
)

// organizationOf says whose file it is, which the file itself does not.
func (b *Books) organizationOf(ctx context.Context, file *statement.File, options consoleapi.ImportOptions) (id, note string, err error) {
	owners, err := b.organizations(ctx, ownersSQL, options.Environment, file.SampleOrders)
	if err != nil {
		return "", "", err
	}
	if options.Organization != "" {
		if len(owners) > 0 && !slices.Contains(owners, options.Organization) {
			note = "The receipts of this file's orders belong to " + strings.Join(owners, ", ") + ". If --organization is wrong, import the file again with the right one."
		}
		return options.Organization, note, nil
	}
	if len(owners) == 0 {
		owners, err = b.organizations(ctx, earlierOwnerSQL, file.Statement.ID)
	}
	if len(owners) == 0 && err == nil {
		owners, err = b.organizations(ctx, knownOrganizationsSQL, options.Environment)
	}
	const remedy = "Give --organization ID to have missing receipts fetched, and receipts that are not on the statement found."
	switch len(owners) {
	case 0:
		return "", "No organization is known yet. " + remedy, err
	case 1:
		return owners[0], "", nil
	default:
		return "", "The file could be of several organizations, such as " + strings.Join(owners, ", ") + ". " + remedy, nil
	}
}

// accountOf says whose the lines without an order are. They count once for each organization, so
// where an earlier import gave them to another, they now get none, and yield to that copy.
func (b *Books) accountOf(ctx context.Context, file *statement.File, organization string) (id, note string, err error) {
	// Only its orders tell a file from another organization's with the same fees.
	if organization == "" || len(file.SampleOrders) == 0 {
		return organization, "", nil
	}
	holders, err := b.organizations(ctx, accountHoldersSQL, file.Statement.ID)
	if len(holders) == 0 || slices.Contains(holders, organization) {
		return organization, "", err
	}
	return "", "This file was imported for another organization before. Its fees and payments stay with " +
		strings.Join(holders, ", ") + ", so that they count once.", nil
}

func (b *Books) organizations(ctx context.Context, sql string, parameters ...any) (ids []string, err error) {
	if err := b.conn.QueryRow(ctx, sql, parameters...).Scan(&ids); err != nil {
		return nil, fmt.Errorf("find the organization: %w", err)
	}
	slices.Sort(ids)
	return ids, nil
}
