// Command clickhouse stands in for `clickhouse server --config-file FILE` where
// the official image cannot be had. It feeds that file, and the users.xml beside
// it, to the embedded engine, whose path is in ENGINE_LIBRARY.
package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"log"
	"os"
	"os/exec"
	"os/signal"
	"path/filepath"
	"syscall"

	"github.com/tallyhook/tallyhook/internal/embedded"
)

// additions are what the engine needs and a server does not: it opens its ports with SQL, as "default".
var additions = map[string]string{
	"boot.sql": "SYSTEM START LISTEN TCP; SYSTEM START LISTEN HTTP;",
	"users.d/boot.xml": `<clickhouse>
		<profiles><default><poll_interval>1</poll_interval></default></profiles>
		<users><default><password/><networks><ip>127.0.0.1</ip></networks><profile>default</profile>
		<grants><query>GRANT SYSTEM LISTEN ON *.*</query></grants></default></users></clickhouse>`,
}

// anyIPv6 is dropped, so that a test decides by the other entry where the engine listens.
const anyIPv6 = "<listen_host>::</listen_host>"

func main() {
	embedded.ServeEngineIfChild()
	if len(os.Args) != 4 || os.Args[1] != "server" || os.Args[2] != "--config-file" {
		log.Fatal("usage: clickhouse server --config-file FILE")
	}
	if err := serve(os.Args[3]); err != nil {
		log.Fatal(err)
	}
}

func serve(configFile string) error {
	folder, err := os.MkdirTemp("", "clickhouse")
	if err != nil {
		return err
	}
	defer os.RemoveAll(folder)
	if err := prepare(folder, configFile); err != nil {
		return fmt.Errorf("copy the configuration: %w", err)
	}
	self, err := os.Executable()
	if err != nil {
		return err
	}
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	engine := exec.CommandContext(ctx, self, "--config-file", filepath.Join(folder, "config.xml"), "--log-level", "warning", "--queries-file", "boot.sql")
	engine.Dir, engine.Stdout, engine.Stderr = folder, os.Stdout, os.Stderr
	engine.Env = append(os.Environ(), "HOME="+folder, "EMBEDDED_CLICKHOUSE_LIBRARY="+os.Getenv("ENGINE_LIBRARY"))
	// The engine serves until its input ends.
	input, err := engine.StdinPipe()
	if err != nil {
		return err
	}
	engine.Cancel = input.Close
	if err = engine.Run(); ctx.Err() == nil {
		return errors.Join(errors.New("the engine stopped"), err)
	}
	return nil
}

func prepare(folder, configFile string) error {
	config, configErr := os.ReadFile(configFile)
	users, usersErr := os.ReadFile(filepath.Join(filepath.Dir(configFile), "users.xml"))
	err := errors.Join(configErr, usersErr,
		os.Mkdir(filepath.Join(folder, "users.d"), 0o700),
		os.WriteFile(filepath.Join(folder, "config.xml"), bytes.ReplaceAll(config, []byte(anyIPv6), nil), 0o600),
		os.WriteFile(filepath.Join(folder, "users.xml"), users, 0o600))
	for name, text := range additions {
		err = errors.Join(err, os.WriteFile(filepath.Join(folder, name), []byte(text), 0o600))
	}
	return err
}
