package simulator

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strings"
	"time"
)

// FoundTransaction is the partner's answer to find-transaction.
type FoundTransaction struct {
	HTTPStatus        int    `json:"-"`
	ID                string `json:"id"`
	MerchantReference string `json:"merchant_reference"`
	Status            string `json:"status"`
	Amount            struct {
		Value    int64  `json:"value"`
		Currency string `json:"currency"`
	} `json:"amount"`
	ConfirmedAt time.Time `json:"confirmed_at"`
}

// Find asks what became of a charge or a refund, as Uber does from version 1.4. The error is nil for any HTTP answer.
func (s *RefundSender) Find(ctx context.Context, query url.Values) (found FoundTransaction, _ error) {
	address := strings.TrimSuffix(s.URL, "/refund") + "/find-transaction?" + query.Encode()
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, address, nil)
	if err != nil {
		return found, fmt.Errorf("build request: %w", err)
	}
	s.Signer.Sign(request, nil, time.Now())
	response, err := s.client().Do(request)
	if err != nil {
		return found, err
	}
	defer response.Body.Close()
	if found.HTTPStatus = response.StatusCode; found.HTTPStatus != http.StatusOK {
		return found, nil
	}
	err = json.NewDecoder(io.LimitReader(response.Body, maxResponseBytes)).Decode(&found)
	return found, err
}
