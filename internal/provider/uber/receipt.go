package uber

import (
	"cmp"
	"context"
	"fmt"
	"net/http"
	"strings"

	"github.com/tallyhook/tallyhook/internal/apiclient"
	"github.com/tallyhook/tallyhook/internal/payload"
	"github.com/tallyhook/tallyhook/internal/provider"
	"github.com/tallyhook/tallyhook/pkg/events"
)

// orderRef is all that is needed to fetch an order's receipt.
type orderRef struct{ id, organizationID string }

func (o orderRef) request() (Request, error) {
	order, err := apiclient.PathSegment(o.id)
	if err != nil {
		return Request{}, err
	}
	if _, err := apiclient.PathSegment(o.organizationID); err != nil {
		return Request{}, err
	}
	return Request{
		Method: http.MethodGet, Path: "/v1/business/orders/" + order + "/receipt",
		Scope: ScopeReceipts, OrganizationID: o.organizationID,
	}, nil
}

// lookup fetches the receipt, and adds what only its event knows.
func (o orderRef) lookup(environment *Environment, request Request, partnerData string, own provider.Result) *provider.Lookup {
	return &provider.Lookup{
		Purpose: "the receipt",
		Fetch:   func(ctx context.Context) (events.Resource, error) { return environment.Do(ctx, request) },
		Complete: func(resource events.Resource) (provider.Result, error) {
			receipt, err := o.readReceipt(resource)
			if err != nil {
				return provider.Result{}, err
			}
			receipt.PartnerData = partnerData
			result := own
			result.Facts.Receipt, result.Problem = receipt, payload.JoinProblems(receipt.Problem, own.Problem)
			return result, nil
		},
	}
}

func (o orderRef) readReceipt(resource events.Resource) (*events.Receipt, error) {
	order, err := payload.Parse("the fetched receipt", resource.Body)
	if err != nil {
		return nil, err
	}
	if id := order.Text("order_id"); id != "" && !strings.EqualFold(id, o.id) {
		return nil, fmt.Errorf("the fetched receipt is of another order, %s", payload.Quote(id))
	}
	receipt := &events.Receipt{
		OrderID:        o.id,
		OrganizationID: o.organizationID,
		OrderType:      strings.ToLower(order.Text("order_type")),
		Status:         strings.ToLower(order.Text("status")),
		ProductName:    order.Text("product_name"),
		FetchedAt:      resource.FetchedAt,
	}
	if receipt.RequestedAt = order.Timestamp("request_timestamp"); receipt.RequestedAt == 0 {
		receipt.RequestedAt = order.Timestamp(receiptRequestTimePath)
	}
	readTotal(order, receipt)
	readParties(order, receipt)
	readPlace(order, receipt)
	receipt.Problem = order.Problem()
	return receipt, nil
}

func readTotal(order payload.Document, receipt *events.Receipt) {
	if receipt.Amount = order.Scaled(receiptAmountPath, receiptAmountDecimals); receipt.Amount == nil {
		order.Require(receiptAmountPath)
	}
	if receipt.Currency = order.Currency(receiptCurrencyPath); receipt.Currency == "" {
		receipt.Currency = order.Currency(receiptOtherCurrencyPath)
	}
	if receipt.Currency == "" && receipt.Amount != nil {
		// Amounts of unknown currency would be added to one another.
		receipt.Amount = nil
		order.Note("the amount has no currency")
	}
}

// readParties takes the user who requested the order, or else the first user named.
func readParties(order payload.Document, receipt *events.Receipt) {
	var user payload.Document
	var haveUser, haveRequester bool
	for entity := range order.Child("entities").Items {
		switch strings.ToUpper(entity.Text("entity_type")) {
		case "ORGANIZATION":
			if receipt.OrganizationName == "" || entity.Text("entity_id") == receipt.OrganizationID {
				receipt.OrganizationName = entity.Text("organization.organization_name")
			}
		case "USER":
			if requester := isRequester(entity); !haveUser || (requester && !haveRequester) {
				user, haveUser, haveRequester = entity.Child("user"), true, requester
			}
		}
	}
	receipt.EmployeeID, receipt.Email = user.Text("employee_id"), user.Text("email")

	programID := user.Text("program_id")
	for program := range order.Child("programs").Items {
		if receipt.ProgramName == "" || (programID != "" && program.Text("program_id") == programID) {
			receipt.ProgramName = program.Text("program_name")
		}
	}
}

// isRequester reads both names that Uber's documentation has had for the list of roles.
func isRequester(entity payload.Document) bool {
	return strings.Contains(cmp.Or(entity.JSON("roles"), entity.JSON("entity_roles")), `"REQUESTER"`)
}

func readPlace(order payload.Document, receipt *events.Receipt) {
	pickup := order.Child("transport_detail.pickup_location")
	receipt.City, receipt.Country = pickup.Text("city"), pickup.Text("country")
	if receipt.OrderType != "rides" {
		receipt.StoreName = order.Text(eatsStorePath)
		delivery := order.Child(eatsLocationPath)
		receipt.City = cmp.Or(delivery.Text("city"), receipt.City)
		receipt.Country = cmp.Or(delivery.Text("country"), receipt.Country)
	}
}
