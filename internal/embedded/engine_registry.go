package embedded

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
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

// publishedChecksum reads the package's metadata, which is where npm finds the checksum too.
func publishedChecksum(ctx context.Context, registry *url.URL, r release) (*checksum, error) {
	ctx, cancel := context.WithTimeout(ctx, 30*time.Second)
	defer cancel()
	response, err := get(ctx, registry.JoinPath(engineScope+"%2f"+r.name), http.Header{"Accept": {"application/json"}})
	if err != nil {
		return nil, err
	}
	defer response.Body.Close()
	if response.StatusCode != http.StatusOK {
		return nil, errors.New("the registry answered " + response.Status)
	}
	var metadata struct {
		Versions map[string]struct{ Dist struct{ Integrity string } }
	}
	if err := json.NewDecoder(io.LimitReader(response.Body, 16<<20)).Decode(&metadata); err != nil {
		return nil, fmt.Errorf("read the registry's answer: %w", err)
	}
	sum := parseChecksum(metadata.Versions[engineVersion].Dist.Integrity)
	if sum == nil {
		return nil, errors.New("the registry publishes no SHA-512 for this version")
	}
	return sum, nil
}

// get keeps the URL out of its errors, as a mirror's may hold a token.
func get(ctx context.Context, address *url.URL, header http.Header) (*http.Response, error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, address.String(), nil)
	if err != nil {
		return nil, err
	}
	request.Header, request.Close = header, true
	response, err := http.DefaultClient.Do(request)
	if withURL, ok := errors.AsType[*url.Error](err); ok {
		return nil, withURL.Err
	}
	return response, err
}
