package ultrapay

import (
	"context"
	"errors"
	"net/http"
	"strings"

	"github.com/tallyhook/tallyhook/internal/apiclient"
	"github.com/tallyhook/tallyhook/internal/provider"
	"github.com/tallyhook/tallyhook/pkg/events"
)

// DefaultAPIURL is UltraPay's own address.
const DefaultAPIURL = "https://pay.ultrapay.cc"

// Client calls UltraPay's API.
type Client struct {
	base, publicKey, secretKey string
	api                        *apiclient.Client
}

// NewClient returns a client for the API at the URL, given with or without its /api/v1.
func NewClient(apiURL, publicKey, secretKey string) *Client {
	const prefix = "/api/v1"
	base := strings.TrimSuffix(strings.TrimRight(apiURL, "/"), prefix) + prefix
	return &Client{base: base, publicKey: publicKey, secretKey: secretKey, api: apiclient.New("UltraPay's API")}
}

func (c *Client) payment(ctx context.Context, transactionID string) (events.Resource, error) {
	segment, err := apiclient.PathSegment(transactionID)
	if err != nil {
		return events.Resource{}, provider.GiveUp(err.Error())
	}
	return c.get(ctx, "/payments/"+segment)
}

// isNotFound goes by the code, since a 404 can also mean that the group of our keys is inactive.
func isNotFound(err error) bool {
	refusal, ok := errors.AsType[*apiclient.StatusError](err)
	return ok && refusal.Status == http.StatusNotFound && refusal.Code == "TRANSACTION_NOT_FOUND"
}

func (c *Client) get(ctx context.Context, path string) (events.Resource, error) {
	header := http.Header{"X-Public-Key": {c.publicKey}, "X-Secret-Key": {c.secretKey}}
	return c.api.Do(ctx, http.MethodGet, c.base+path, header, nil)
}

// CheckKeys tries the API keys on the route that UltraPay has for that.
func (c *Client) CheckKeys(ctx context.Context) error {
	_, err := c.get(ctx, "/auth/test")
	return err
}
