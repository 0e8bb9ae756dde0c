package console

import (
	"context"
	"net/http"
	"slices"
	"time"

	"github.com/gin-gonic/gin"

	"github.com/tallyhook/tallyhook/internal/consoleapi"
	"github.com/tallyhook/tallyhook/internal/payload"
	"github.com/tallyhook/tallyhook/internal/serve"
	"github.com/tallyhook/tallyhook/internal/warehouse"
	"github.com/tallyhook/tallyhook/pkg/events"
)

const (
	maxShownEvents   = 20
	maxShownPayloads = 50
	// maxShownBytes fits the largest body and the largest API answer together. All requests share this memory.
	maxShownBytes = 12 << 20
	// payloadMemoryWait is how long a request waits for its part of that memory.
	payloadMemoryWait = time.Minute
)

func (s *server) showDeliveries(c *gin.Context) {
	search := warehouse.DeliverySearch{ID: c.Query("id"), Source: c.Query("source"), MaxEvents: maxShownEvents + 1, MaxPayloads: maxShownPayloads}
	if search.ID == "" {
		serve.RefuseInput(c, "the id is empty; give an event key, or the id of an order, program or payment")
		return
	}
	serve.AllowTime(c, queryTimeLimit)
	found, err := s.Warehouse.FindDeliveries(c.Request.Context(), search)
	if err != nil {
		serve.Unavailable(c, err)
		return
	}
	if len(found) == 0 {
		serve.Refuse(c, http.StatusNotFound, "not_found", "no event has the key or id "+payload.Quote(search.ID))
		return
	}
	answer := consoleapi.Deliveries{More: len(found) > maxShownEvents}
	found = found[:min(len(found), maxShownEvents)]
	keys, size := payloadsToShow(found)
	waiting, cancel := context.WithTimeout(c.Request.Context(), payloadMemoryWait)
	defer cancel()
	if s.payloadMemory.Acquire(waiting, size) != nil {
		serve.Refuse(c, http.StatusServiceUnavailable, "busy", "the console is sending other large events; try again")
		return
	}
	defer s.payloadMemory.Release(size)
	if answer.Deliveries, err = s.withPayloads(c.Request.Context(), found, keys); err != nil {
		serve.Unavailable(c, err)
		return
	}
	c.PureJSON(http.StatusOK, answer)
}

func payloadsToShow(found []warehouse.StoredDelivery) (keys []warehouse.PayloadKey, size int64) {
	for _, stored := range found {
		for _, payload := range stored.Payloads {
			if grown := size + int64(payload.Bytes); grown <= maxShownBytes {
				keys, size = append(keys, payload.PayloadKey), grown
			}
		}
	}
	return keys, size
}

func (s *server) withPayloads(ctx context.Context, found []warehouse.StoredDelivery, keys []warehouse.PayloadKey) ([]consoleapi.Delivery, error) {
	payloads, err := s.Warehouse.ReadPayloads(ctx, keys)
	if err != nil {
		return nil, err
	}
	deliveries := make([]consoleapi.Delivery, len(found))
	for i, stored := range found {
		deliveries[i] = describeDelivery(stored, payloads)
	}
	s.mask(deliveries)
	return deliveries, nil
}

func describeDelivery(stored warehouse.StoredDelivery, payloads map[warehouse.PayloadKey]events.Payload) consoleapi.Delivery {
	delivery := consoleapi.Delivery{Delivery: stored.Delivery, Copies: []consoleapi.Copy{}, OmittedPayloads: stored.PayloadCount}
	var received int64
	for _, row := range slices.Backward(stored.Payloads) {
		payload, read := payloads[row.PayloadKey]
		if !read {
			continue
		}
		delivery.OmittedPayloads--
		if len(delivery.Copies) == 0 || row.Received != received {
			received = row.Received
			delivery.Copies = append(delivery.Copies, consoleapi.Copy{
				ReceivedAt: shownTime(events.Instant(received)), Body: string(payload.Body), Resources: []consoleapi.Resource{},
			})
		}
		if arrival, answer := &delivery.Copies[len(delivery.Copies)-1], payload.Resource; answer != nil {
			arrival.Resources = append(arrival.Resources, consoleapi.Resource{FetchedAt: shownTime(answer.FetchedAt), Body: string(answer.Body)})
		}
	}
	return delivery
}

// shownTime has the precision of the views.
func shownTime(instant events.Instant) time.Time { return instant.Time().Truncate(time.Millisecond) }

// mask applies every provider's masks to every event, since a body that cannot be read may be filed under any source.
func (s *server) mask(deliveries []consoleapi.Delivery) {
	var places []*string
	for i := range deliveries {
		places = append(places, &deliveries[i].Reason)
		for j := range deliveries[i].Copies {
			arrival := &deliveries[i].Copies[j]
			places = append(places, &arrival.Body)
			for k := range arrival.Resources {
				places = append(places, &arrival.Resources[k].Body)
			}
		}
	}
	texts := make([]string, len(places))
	for i, place := range places {
		texts[i] = *place
	}
	for _, mask := range s.Providers.Masks {
		texts = mask(texts)
	}
	for i, masked := range texts {
		*places[i] = masked
	}
}
