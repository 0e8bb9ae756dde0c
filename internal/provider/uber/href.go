package uber

import (
	"cmp"
	"errors"
	"fmt"
	"net/url"
	"strings"

	"github.com/tallyhook/tallyhook/internal/payload"
)

// environmentOf checks a webhook's resource_href against the configured API
// bases and the escaped path that the webhook's own ids give. The href itself
// is never dialled: the request is built anew from the base that matched. If only the
// path is wrong, the environment is returned beside the error.
func (c *Client) environmentOf(href, path string) (*Environment, error) {
	if href == "" {
		return nil, errors.New("resource_href is missing")
	}
	target, err := url.Parse(href)
	if err != nil || target.User != nil || target.Host == "" {
		return nil, errors.New("resource_href is not a plain absolute URL")
	}
	plainPath, err := url.PathUnescape(path)
	if err != nil {
		return nil, err
	}
	var nearest *Environment
	for _, environment := range []*Environment{c.Production, c.Sandbox} {
		if sameOrigin(target, environment.base) {
			if target.Path == environment.base.Path+plainPath {
				return environment, nil
			}
			if nearest == nil || (environment.base.Path != "" && strings.HasPrefix(target.Path, environment.base.Path)) {
				nearest = environment
			}
		}
	}
	if nearest != nil {
		return nearest, fmt.Errorf("resource_href has the path %s, which does not fit the event's ids", payload.Quote(target.Path))
	}
	return nil, fmt.Errorf("resource_href points to %s, which is not a configured Uber API", payload.Quote(target.Scheme+"://"+target.Host))
}

func sameOrigin(a, b *url.URL) bool {
	return a.Scheme == b.Scheme && strings.EqualFold(a.Hostname(), b.Hostname()) && portOf(a) == portOf(b)
}

func portOf(address *url.URL) string {
	if address.Scheme == "http" {
		return cmp.Or(address.Port(), "80")
	}
	return cmp.Or(address.Port(), "443")
}
