// Package embedded runs the real NATS and ClickHouse servers on loopback, so
// that one command gives a complete installation.
//
// NATS runs inside this process. ClickHouse is a shared library, the engine,
// which [FindEngine] fetches and [StartClickHouse] serves from a child process,
// so that a crash of the engine takes nothing else down. The child is this same
// executable: main and TestMain must begin with [ServeEngineIfChild].
package embedded

const loopback = "127.0.0.1"
