package simulator

import (
	"encoding/json"
	"fmt"
	"time"
)

type receiptBody struct {
	Entities         []receiptEntity  `json:"entities"`
	Programs         []receiptProgram `json:"programs"`
	OrderID          string           `json:"order_id"`
	OrderType        OrderType        `json:"order_type"`
	Status           string           `json:"status"`
	RequestTimestamp string           `json:"request_timestamp"`
	ProductName      string           `json:"product_name"`
	TransportDetail  transportDetail  `json:"transport_detail,omitzero"`
	unconfirmedReceiptFields
}

// unconfirmedReceiptFields are known from a third party's client alone.
type unconfirmedReceiptFields struct {
	OrderRequestTime struct {
		UTC   string `json:"timestamp_utc"`
		Local string `json:"timestamp_local"`
	} `json:"order_request_time"`
	EatsDetail struct {
		Stores           []eatsStore     `json:"stores"`
		DeliveryLocation receiptLocation `json:"delivery_location"`
		CartItems        []CartItem      `json:"cart_items"`
	} `json:"eats_detail,omitzero"`
	PaymentDetail struct {
		OrderAmount struct {
			ValueE5      json.Number `json:"value"`
			CurrencyCode string      `json:"currency_code"`
		} `json:"order_amount"`
		Charges []receiptCharge `json:"charges,omitempty"`
	} `json:"payment_detail,omitzero"`
}

type receiptCharge struct {
	Documents []receiptDocument `json:"documents"`
}

type receiptDocument struct {
	Type string `json:"document_type"`
	ID   string `json:"id"`
	URL  string `json:"url"`
}

type eatsStore struct {
	Name string `json:"name"`
}

type receiptEntity struct {
	ID           string   `json:"entity_id"`
	Type         string   `json:"entity_type"`
	Roles        []string `json:"roles,omitempty"`
	EntityRoles  []string `json:"entity_roles,omitempty"`
	Organization struct {
		Name string `json:"organization_name"`
	} `json:"organization,omitzero"`
	User receiptUser `json:"user,omitzero"`
}

type receiptUser struct {
	FirstName      string `json:"first_name"`
	LastName       string `json:"last_name"`
	Email          string `json:"email"`
	OrganizationID string `json:"organization_id"`
	EmployeeID     string `json:"employee_id"`
	ProgramID      string `json:"program_id"`
}

type receiptProgram struct {
	ID      string    `json:"program_id"`
	Name    string    `json:"program_name"`
	OwnerID string    `json:"owner_entity_id"`
	Type    OrderType `json:"program_type"`
}

type transportDetail struct {
	UsageType        string          `json:"usage_type"`
	BillSplitType    string          `json:"bill_split_type"`
	Duration         string          `json:"duration"`
	PickupTimestamp  string          `json:"pickup_timestamp"`
	PickupLocation   receiptLocation `json:"pickup_location"`
	DropOffTimestamp string          `json:"drop_off_timestamp"`
}

type receiptLocation struct {
	Address string       `json:"address"`
	Point   receiptPoint `json:"point,omitzero"`
	City    string       `json:"city"`
	State   string       `json:"state"`
	Country string       `json:"country,omitempty"`
}

type receiptPoint struct {
	Latitude  float64 `json:"latitude"`
	Longitude float64 `json:"longitude"`
}

// Receipt returns the body that Uber's API gives for the order.
func (o Order) Receipt() []byte {
	body := receiptBody{
		Entities:         o.entities(),
		Programs:         []receiptProgram{{o.Program.ID, o.Program.Name, o.Organization.ID, o.Type}},
		OrderID:          o.ID,
		OrderType:        o.Type,
		Status:           "COMPLETED",
		RequestTimestamp: utcMillis(o.RequestedAt),
		ProductName:      o.Product,
	}
	body.OrderRequestTime.UTC = utcMillis(o.RequestedAt)
	body.OrderRequestTime.Local = o.RequestedAt.Format(millisecondLayout)
	if o.Type == Eats {
		body.EatsDetail.Stores = []eatsStore{{o.Store}}
		body.EatsDetail.DeliveryLocation = receiptLocation{Address: o.Place.Address, City: o.Place.City, State: o.Place.State}
		body.EatsDetail.CartItems = o.Cart
	} else {
		body.TransportDetail = o.transportDetail()
	}
	if len(o.Transactions) > 0 {
		body.PaymentDetail.OrderAmount.ValueE5 = number(o.Total().Shift(5))
		body.PaymentDetail.OrderAmount.CurrencyCode = o.Currency
	}
	if o.InvoiceNumber != "" {
		invoice := receiptDocument{Type: "INVOICE", ID: o.InvoiceNumber, URL: "https://invoices.example/" + o.InvoiceNumber + ".pdf"}
		body.PaymentDetail.Charges = []receiptCharge{{Documents: []receiptDocument{invoice}}}
	}
	return render(body)
}

func (o Order) entities() []receiptEntity {
	organization := receiptEntity{ID: o.Organization.ID, Type: "ORGANIZATION", Roles: []string{"CONSUMER"}}
	organization.Organization.Name = o.Organization.Name
	user := receiptEntity{
		ID: o.Employee.UserID, Type: "USER", Roles: []string{"REQUESTER", "CONSUMER", "PAYER"},
		User: receiptUser{
			FirstName: o.Employee.FirstName, LastName: o.Employee.LastName, Email: o.Employee.Email,
			OrganizationID: o.Organization.ID, EmployeeID: o.Employee.EmployeeID, ProgramID: o.Program.ID,
		},
	}
	if o.EntityRoles {
		organization.Roles, organization.EntityRoles = nil, organization.Roles
		user.Roles, user.EntityRoles = nil, user.Roles
	}
	return []receiptEntity{organization, user}
}

func (o Order) transportDetail() transportDetail {
	seconds := int(o.Duration / time.Second)
	return transportDetail{
		UsageType:       "INDIVIDUAL",
		BillSplitType:   "SINGLE_PAYER",
		Duration:        fmt.Sprintf("%02d:%02d:%02d", seconds/3600, seconds/60%60, seconds%60),
		PickupTimestamp: utcMillis(o.RequestedAt),
		PickupLocation: receiptLocation{
			Address: o.Place.Address, Point: receiptPoint{o.Place.Latitude, o.Place.Longitude},
			City: o.Place.City, State: o.Place.State, Country: o.Place.Country,
		},
		DropOffTimestamp: utcMillis(o.RequestedAt.Add(o.Duration)),
	}
}
