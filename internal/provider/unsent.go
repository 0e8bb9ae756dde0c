package provider

import (
	"crypto/tls"
	"errors"
	"net"
)

// NeverConnected reports whether an HTTP request failed before any of it could be sent.
func NeverConnected(err error) bool {
	if failure, ok := errors.AsType[*net.OpError](err); ok {
		return failure.Op == "dial" || failure.Op == "proxyconnect"
	}
	_, untrusted := errors.AsType[*tls.CertificateVerificationError](err)
	return untrusted
}
