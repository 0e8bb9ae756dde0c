package embedded

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"net"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
)

const (
	// usualPort is the one that ClickHouse clients try by default.
	usualPort = 9000
	// Spare ports lie below those that the system gives to outgoing
	// connections, so a remembered one is likely to be free next time.
	firstSparePort, sparePorts = 19000, 10000
	maxPortAttempts            = 20
)

var errPortTaken = errors.New("is in use")

func portTaken(port int) error { return fmt.Errorf("port %d %w", port, errPortTaken) }

func sparePort() int { return firstSparePort + rand.IntN(sparePorts) }

func loopbackAddr(port int) string { return net.JoinHostPort(loopback, strconv.Itoa(port)) }

// checkPort saves starting an engine in vain. The port can still be lost afterwards.
func checkPort(port int) error {
	listener, err := new(net.ListenConfig).Listen(context.Background(), "tcp", loopbackAddr(port))
	if errors.Is(err, syscall.EADDRINUSE) {
		return portTaken(port)
	}
	if err != nil {
		return err
	}
	return listener.Close()
}

func (l launcher) launchIfFree(ctx context.Context, port int) (*engineProcess, error) {
	if err := checkPort(port); err != nil {
		return nil, err
	}
	return l.launch(ctx, port)
}

// launchOnStablePort keeps to one port from run to run, because BI tools store it.
func (l launcher) launchOnStablePort(ctx context.Context) (*engineProcess, int, error) {
	path := filepath.Join(l.dir, portFile)
	port, remembered := readPort(path)
	wanted := port
	p, err := l.launchIfFree(ctx, port)
	for attempt := 1; errors.Is(err, errPortTaken) && attempt < maxPortAttempts; attempt++ {
		port = sparePort()
		p, err = l.launchIfFree(ctx, port)
	}
	if err != nil {
		return nil, 0, err
	}
	if remembered && port == wanted {
		return p, port, nil
	}
	if remembered {
		l.log.Warn("ClickHouse has moved to another port because its own is in use; update the tools that connect to it",
			"old_port", wanted, "port", port)
	}
	if err := writePrivateFile(path, strconv.Itoa(port)+"\n"); err != nil {
		p.stop()
		return nil, 0, fmt.Errorf("remember the port: %w", err)
	}
	return p, port, nil
}

func readPort(path string) (port int, remembered bool) {
	text, err := os.ReadFile(path)
	if err != nil {
		return usualPort, false
	}
	number, err := strconv.ParseUint(strings.TrimSpace(string(text)), 10, 16)
	if err != nil || number == 0 {
		return usualPort, false
	}
	return int(number), true
}
