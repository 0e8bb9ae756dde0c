package simulator

import (
	"cmp"
	"context"
	"fmt"
	"net"
	"net/http"
	"time"
)

// Start serves the three hosts until Close is called.
func Start(options Options) (*Simulator, error) {
	s := New(options)
	hosts := []struct {
		name    string
		address string
		url     *string
		handler http.Handler
	}{
		{"Uber", options.Listen.Uber, &s.urls.Uber, s.UberHandler(Production)},
		{"Uber sandbox", options.Listen.UberSandbox, &s.urls.UberSandbox, s.UberHandler(Sandbox)},
		{"UltraPay", options.Listen.UltraPay, &s.urls.UltraPay, s.UltraPayHandler()},
	}
	for _, host := range hosts {
		listener, err := new(net.ListenConfig).Listen(context.Background(), "tcp", cmp.Or(host.address, "127.0.0.1:0"))
		if err != nil {
			s.Close()
			return nil, fmt.Errorf("listen as simulated %s: %w", host.name, err)
		}
		*host.url = cmp.Or(*host.url, "http://"+listener.Addr().String())
		server := &http.Server{Handler: host.handler, ReadHeaderTimeout: 10 * time.Second}
		s.servers = append(s.servers, server)
		s.serving.Go(func() { _ = server.Serve(listener) })
	}
	return s, nil
}

// Close stops what Start began and cuts open connections.
func (s *Simulator) Close() {
	for _, server := range s.servers {
		_ = server.Close()
	}
	s.serving.Wait()
}
