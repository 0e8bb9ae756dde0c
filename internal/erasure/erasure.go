// Package erasure takes one person's data out of the books, and keeps the money.
//
// It first finds the person's orders, payments, employee ids and names, and puts hashes of them on the
// personal.List, which the enricher applies to every event from then on. Then it applies the list to what is stored.
package erasure

import (
	"context"
	"errors"
	"net/http"
	"slices"
	"strings"

	"github.com/tallyhook/tallyhook/internal/audit"
	"github.com/tallyhook/tallyhook/internal/books"
	"github.com/tallyhook/tallyhook/internal/broker"
	"github.com/tallyhook/tallyhook/internal/consoleapi"
	"github.com/tallyhook/tallyhook/internal/personal"
	"github.com/tallyhook/tallyhook/internal/warehouse"
	"github.com/tallyhook/tallyhook/pkg/events"
)

// Erase is safe to repeat, and a repeat finishes one that was interrupted. Call it within Stores.Exclusively.
func Erase(ctx context.Context, stores audit.Stores, request consoleapi.EraseRequest, progress audit.Progress) (consoleapi.Erasure, error) {
	result := consoleapi.Erasure{DryRun: request.DryRun, Names: []string{}, EmployeeIDs: []string{}}
	if err := requireWholeStores(ctx, stores); err != nil {
		return result, err
	}
	progress(consoleapi.Step{Name: "waiting for queued events"})
	if err := awaitSink(ctx, stores); err != nil {
		return result, err
	}
	if err := stores.ShareErasures(ctx); err != nil {
		return result, err
	}
	progress(consoleapi.Step{Name: "finding the person"})
	found := search{Addition: personal.NewAddition(stores.Erased.People()), address: request.Email, result: &result}
	if err := found.run(ctx, stores.Warehouse); err != nil {
		return result, err
	}
	job := &sweep{Stores: stores, people: found.People, dryRun: true, progress: progress}
	var err error
	if request.DryRun {
		err = job.run(ctx)
	} else {
		result.Names, result.EmployeeIDs = []string{}, []string{}
		if err = stores.Erased.Add(ctx, found.Entries()...); err == nil {
			job, err = sweepAll(ctx, stores, progress)
		}
	}
	result.Places, result.Notes = append([]consoleapi.ErasedPlace{}, job.places...), append([]string{}, job.notes...)
	return result, err
}

// requireWholeStores refuses where some of the data is out of reach, and could come back.
func requireWholeStores(ctx context.Context, stores audit.Stores) error {
	identity, err := stores.Books.Compare(ctx)
	if err != nil {
		return err
	}
	detail, advice := identity.Explain()
	if identity.Verdict == books.Match || identity.Verdict == books.New {
		check := stores.CheckParts(ctx)[0]
		if check.Result != consoleapi.CheckFailed {
			return nil
		}
		detail, advice = check.Detail, check.Advice
	}
	return &consoleapi.Error{Status: http.StatusConflict, Code: "not_whole", Message: "nothing was erased, as not all of the data can be reached: " + detail + "; " + advice}
}

func awaitSink(ctx context.Context, stores audit.Stores) error {
	err := stores.Broker.AwaitWorkedOff(ctx, events.FactsStream, events.AllSources.FactsSubject())
	if errors.Is(err, broker.ErrStalled) {
		return errors.Join(err, errors.New("those events could hold the person's data, so start the sink and run the erasure again"))
	}
	return err
}

// search finds what else identifies the person who has an address.
type search struct {
	*personal.Addition
	address string
	result  *consoleapi.Erasure
}

func (s search) run(ctx context.Context, store *warehouse.Warehouse) error {
	s.Add(personal.Address, s.address)
	err := store.ScanMentions(ctx, func(mention warehouse.Mention) {
		if s.Has(personal.Address, mention.Address) {
			s.AddPerson(mention.Person)
			s.addSubjects(mention)
			s.result.Names, s.result.EmployeeIDs = withValue(s.result.Names, mention.Name()), withValue(s.result.EmployeeIDs, mention.EmployeeID)
		}
	})
	if err != nil {
		return err
	}
	// A statement can leave out the address, and give only the employee id or the name.
	likely := map[string]bool{}
	err = store.ScanMentions(ctx, func(mention warehouse.Mention) {
		if !personal.IsValue(mention.Address) && s.Includes(mention.Person) && !s.Has(personal.Order, mention.OrderID) {
			likely[strings.ToLower(mention.OrderID)] = true
		}
	})
	if err != nil || len(likely) == 0 {
		return err
	}
	// An order that has another address in another row is a namesake's.
	err = store.ScanMentions(ctx, func(mention warehouse.Mention) {
		if personal.IsValue(mention.Address) {
			delete(likely, strings.ToLower(mention.OrderID))
		}
	})
	for order := range likely {
		s.addSubjects(warehouse.Mention{OrderID: order})
	}
	return err
}

func (s search) addSubjects(mention warehouse.Mention) {
	if s.Add(personal.Order, mention.OrderID) {
		s.result.Orders++
	}
	if s.Add(personal.Payment, mention.PaymentID) {
		s.result.Payments++
	}
}

func withValue(values []string, value string) []string {
	if at, found := slices.BinarySearch(values, value); !found && personal.IsValue(value) {
		return slices.Insert(values, at, value)
	}
	return values
}
