package config

import (
	"errors"
	"fmt"
	"net/url"
	"time"

	"github.com/tallyhook/tallyhook/internal/provider/uberpay"
)

// RefundCalls says how Uber Pay's calls are checked.
type RefundCalls struct {
	PublicKeyFiles     []string
	Verifier           uberpay.Verifier
	Environment        string
	RefuseUnregistered bool
}

// Declare implements Group.
func (r *RefundCalls) Declare(set *Set) {
	Add(set, &r.PublicKeyFiles, List, Spec{Name: "UBERPAY_PUBLIC_KEY_FILES", Help: "PEM `files` with the public keys that Uber Pay may sign refunds with"})
	Add(set, &r.Verifier.PublicURL, publicURL, Spec{Name: "PUBLIC_URL", Help: "base `URL` under which Uber Pay reaches this server, if a proxy changes the host or path"})
	Add(set, &r.Environment, OneOf("production", "sandbox"), Spec{
		Name: "UBERPAY_ENVIRONMENT", Default: "production", Help: "`environment` of new refunds, and so of their callbacks: production or sandbox",
	})
	Add(set, &r.RefuseUnregistered, refuses, Spec{
		Name: "UBERPAY_UNREGISTERED_PAYMENTS", Default: "accept", Help: "`answer` to a refund of a payment that is not registered: accept or refuse",
	})
	Add(set, &r.Verifier.DateTolerance, dateTolerance, Spec{
		Name: "UBERPAY_DATE_TOLERANCE", Default: fmt.Sprintf("%.0fm", uberpay.DefaultDateTolerance.Minutes()),
		Help: "`duration` by which the Date of a refund call may differ from this server's clock",
	})
	set.Check(func() (err error) {
		if r.Verifier.Keys, err = uberpay.ReadKeys(r.PublicKeyFiles); err != nil {
			return fmt.Errorf("%sUBERPAY_PUBLIC_KEY_FILES: %w", Prefix, err)
		}
		return nil
	})
}

func publicURL(text string) (*url.URL, error) {
	text, err := WebURL(text)
	if err != nil {
		return nil, err
	}
	return url.Parse(text)
}

func refuses(text string) (bool, error) {
	answer, err := OneOf("accept", "refuse")(text)
	return answer == "refuse", err
}

func dateTolerance(text string) (time.Duration, error) {
	tolerance, err := Duration(text)
	if err == nil && tolerance < time.Second {
		return 0, errors.New("is below a second, which would refuse every refund")
	}
	return tolerance, err
}
