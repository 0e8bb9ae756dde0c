package embedded

import (
	"context"
	"errors"
	"net/url"
	"os/exec"
	"strings"
	"time"
)

const publicRegistry = "https://registry.npmjs.org/"

// chooseRegistry asks npm when none is stated, because a company's mirror is
// often known to npm alone.
func chooseRegistry(ctx context.Context, stated string) (*url.URL, error) {
	if stated != "" {
		if registry, ok := parseRegistry(stated); ok {
			return registry, nil
		}
		// The value is not quoted, as it may hold a password.
		return nil, errors.New("TALLYHOOK_ENGINE_REGISTRY must be an http:// or https:// URL")
	}
	ctx, cancel := context.WithTimeout(ctx, 20*time.Second)
	defer cancel()
	npm := exec.CommandContext(ctx, "npm", "config", "get", "registry")
	npm.WaitDelay = time.Second
	if output, err := npm.Output(); err == nil {
		if registry, ok := parseRegistry(string(output)); ok {
			return registry, nil
		}
	}
	return url.Parse(publicRegistry)
}

func parseRegistry(text string) (*url.URL, bool) {
	registry, err := url.Parse(strings.TrimSpace(text))
	return registry, err == nil && registry.Host != "" && (registry.Scheme == "http" || registry.Scheme == "https")
}
