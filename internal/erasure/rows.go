package erasure

import (
	"strings"

	"github.com/tallyhook/tallyhook/internal/personal"
	"github.com/tallyhook/tallyhook/internal/warehouse"
)

// rowEraser returns the edit that takes the people's data out of the rows of a table.
func rowEraser(table string, people *personal.People) func(warehouse.TextRow) bool {
	erasedColumns := strings.Fields(warehouse.TextClasses[table].Erased)
	return func(row warehouse.TextRow) (changed bool) {
		set := func(text *string, value string) { *text, changed = value, changed || *text != value }
		blank := func(text *string) {
			if text != nil && personal.IsValue(*text) {
				set(text, personal.Erased)
			}
		}
		theirs := len(erasedColumns) > 0 && isTheirs(table, row, people)
		for _, column := range erasedColumns {
			if text := row.Text(column); theirs || (table == "refunds" && people.Scrub(text) != text) {
				blank(row.Texts[column])
			}
		}
		// A distribution is one row with many recipients.
		if addresses := row.Lists["recipient_emails"]; addresses != nil {
			for i, address := range *addresses {
				if people.Has(personal.Address, address) {
					blank(&(*row.Lists["recipient_names"])[i])
				}
			}
		}
		for _, text := range row.Texts {
			set(text, people.Scrub(*text))
		}
		for _, list := range row.Lists {
			for i, text := range *list {
				set(&(*list)[i], people.Scrub(text))
			}
		}
		return changed
	}
}

func isTheirs(table string, row warehouse.TextRow, people *personal.People) bool {
	if table == "payments" {
		return people.Has(personal.Payment, row.Text("transaction_id")) || people.Has(personal.Address, row.Text("customer_email"))
	}
	return people.Has(personal.Order, row.Text("order_id")) || people.Includes(personal.Person{
		Address: row.Text("email"), OrganizationID: row.Text("organization_id"), EmployeeID: row.Text("employee_id"),
		FirstName: row.Text("first_name"), LastName: row.Text("last_name"),
	})
}
