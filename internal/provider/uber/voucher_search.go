package uber

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"strings"
	"time"

	"github.com/tallyhook/tallyhook/internal/consoleapi"
	"github.com/tallyhook/tallyhook/internal/payload"
	"github.com/tallyhook/tallyhook/internal/provider"
	"github.com/tallyhook/tallyhook/pkg/events"
)

// maxListedPrograms ends a search that would never end by itself.
const maxListedPrograms = 50_000

// SearchPrograms pages through all programs of an organization. With an error it returns those found so far.
func (c *Client) SearchPrograms(ctx context.Context, organization Organization) ([]consoleapi.VoucherListing, error) {
	path, err := organization.ProgramsPath()
	if err != nil {
		return nil, provider.GiveUp(err.Error())
	}
	var programs []consoleapi.VoucherListing
	seen := map[string]bool{}
	// A short page does not end the search, as Uber may cap the limit.
	for offset := 0; offset < maxListedPrograms; {
		resource, err := c.EnvironmentOf(organization).Do(ctx, Request{
			Method: http.MethodPost, Path: path + "/search", Scope: c.VoucherScope,
			JSON: fmt.Appendf(nil, `{"limit":%d,"offset":%d}`, searchPageSize, offset),
		})
		if err != nil {
			return programs, err
		}
		page, err := readSearchPage(resource.Body)
		if err != nil {
			return programs, provider.GiveUp(err.Error())
		}
		before := len(programs)
		for _, program := range page {
			if !seen[program.ProgramID] {
				seen[program.ProgramID], programs = true, append(programs, program)
			}
		}
		switch {
		case len(programs) > before:
			offset += len(page)
		case len(page) == searchPageSize:
			return programs, provider.GiveUp(fmt.Sprintf("Uber's search repeats a page at offset %d, so programs may be missing", offset))
		default:
			return programs, nil
		}
	}
	return programs, provider.GiveUp(fmt.Sprintf("Uber's search lists more than %d programs", maxListedPrograms))
}

func readSearchPage(body []byte) ([]consoleapi.VoucherListing, error) {
	list, err := searchResults(body)
	if err != nil {
		return nil, err
	}
	var page []consoleapi.VoucherListing
	for _, item := range list {
		result, err := payload.Parse("a result of Uber's search", []byte(item.Raw))
		if err != nil {
			return nil, err
		}
		id, err := result.ID("voucher_program_id")
		if err != nil {
			return nil, errors.New("in a result of Uber's search, " + err.Error())
		}
		page = append(page, consoleapi.VoucherListing{
			ProgramID: id, Name: result.Text("name"), Status: strings.ToLower(result.Text("status")),
			Currency: result.Currency("currency_code"), Exposure: exactNumber(result.Major("total_dollar_exposure")),
			CreatedAt: optionalTime(searchTime(result, "created_at")),
			StartsAt:  optionalTime(searchTime(result, "starts_at")), EndsAt: optionalTime(searchTime(result, "ends_at")),
		})
	}
	return page, nil
}

func optionalTime(instant events.Instant) *time.Time {
	if instant == 0 {
		return nil
	}
	return new(instant.Time())
}

func exactNumber(amount *events.Amount) *json.Number {
	if amount == nil {
		return nil
	}
	return new(json.Number(amount.String()))
}
