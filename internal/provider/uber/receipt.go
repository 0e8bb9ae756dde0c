package uber

import (
	"cmp"
	"context"
	"fmt"
	"net/http"
	"slices"
	"strings"

	"github.com/tallyhook/tallyhook/internal/apiclient"
	"github.com/tallyhook/tallyhook/internal/payload"
	"github.com/tallyhook/tallyhook/internal/provider"
	"github.com/tallyhook/tallyhook/pkg/events"
)

const maxDocuments = 100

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

// receiptLookup fetches the receipt, and adds what only its event knows.
func (c *Client) receiptLookup(environment *Environment, order orderRef, request Request, partnerData string, own provider.Result) *provider.Lookup {
	return &provider.Lookup{
		Purpose: "the receipt",
		Fetch:   func(ctx context.Context) (events.Resource, error) { return environment.Do(ctx, request) },
		Complete: func(resource events.Resource) (provider.Result, error) {
			receipt, err := order.readReceipt(resource, c.TotalFormat)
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

func (o orderRef) readReceipt(resource events.Resource, format TotalFormat) (*events.Receipt, error) {
	order, err := parseAnswer("the fetched receipt", resource.Body, format.AmountPath, "order_type", "request_timestamp", "entities.0.entity_type")
	if err != nil {
		return nil, err
	}
	if id := order.Text("order_id"); id != "" && !strings.EqualFold(id, o.id) {
		return nil, fmt.Errorf("the fetched receipt is of another order, %s", payload.Quote(id))
	}
	receipt := &events.Receipt{
		OrderID:        payload.FoldUUID(o.id),
		OrganizationID: o.organizationID,
		OrderType:      strings.ToLower(order.Text("order_type")),
		Status:         strings.ToLower(order.Text("status")),
		ProductName:    order.Text("product_name"),
		FetchedAt:      resource.FetchedAt,
	}
	if receipt.RequestedAt = order.Timestamp("request_timestamp"); receipt.RequestedAt == 0 {
		receipt.RequestedAt = order.Timestamp(receiptRequestTimePath)
	}
	receipt.Amount, receipt.Currency = format.read(order)
	receipt.Documents = readDocuments(order)
	readParties(order, receipt)
	readPlace(order, receipt)
	receipt.Problem = order.Problem()
	return receipt, nil
}

// readDocuments lists a document once, even if several charges name it.
func readDocuments(order payload.Document) *events.Documents {
	var documents events.Documents
	for charge := range order.Child(receiptChargesPath).Items {
		for item := range charge.Child(chargeDocumentsPath).Items {
			document := events.Document{Type: strings.ToLower(item.Text(documentTypePath)), ID: item.Text(documentIDPath), URL: item.Text(documentURLPath)}
			if document == (events.Document{}) || slices.Contains(documents, document) {
				continue
			}
			if len(documents) == maxDocuments {
				order.Note(fmt.Sprintf("only the first %d documents were read", maxDocuments))
				return &documents
			}
			documents = append(documents, document)
		}
	}
	if documents == nil {
		return nil
	}
	return &documents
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
