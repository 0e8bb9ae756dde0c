package cli

import (
	"os"
	"os/signal"
	"syscall"
)

// stopOnHangUp has SIGHUP drain the process as SIGTERM does, unless it was started with nohup.
// A terminal that closes can send the signal twice, so a second one does not cut the drain short.
func stopOnHangUp(stop func()) {
	if signal.Ignored(syscall.SIGHUP) {
		return
	}
	hangUps := make(chan os.Signal, 1)
	signal.Notify(hangUps, syscall.SIGHUP)
	go func() {
		<-hangUps
		stop()
	}()
}
