package notify

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/wneessen/go-mail"

	"github.com/tallyhook/tallyhook/internal/apiclient"
)

const (
	sendTimeLimit = 20 * time.Second
	// plainTextQuery ends the URL of a mail server that has no TLS.
	plainTextQuery = "tls=off"
)

var smtpPorts = map[string]int{"smtp": 587, "smtps": 465}

// target is one place that gets messages. Its name and its errors can be shown, and its identity cannot.
type target struct {
	name, identity string
	send           func(context.Context, message) error
}

func (t target) deliver(ctx context.Context, m message) error {
	ctx, cancel := context.WithTimeout(ctx, sendTimeLimit)
	defer cancel()
	return t.send(ctx, m)
}

func (s settings) targets() (targets []target) {
	client := apiclient.New("the webhook")
	for i, address := range s.webhooks {
		targets = append(targets, target{name: fmt.Sprint("webhook ", i+1), identity: address, send: func(ctx context.Context, m message) error {
			return postToChat(ctx, client, address, m)
		}})
	}
	if s.smtp != nil {
		targets = append(targets, target{name: "email", identity: "email", send: s.sendEmail})
	}
	return targets
}

// In Slack, a mention or a link begins with <. Other chat services find one in @name or [text](url), which a zero-width space breaks.
var chatEscaper = strings.NewReplacer("&", "&amp;", "<", "&lt;", ">", "&gt;", "@", "@\u200b", "](", "]\u200b(")

func postToChat(ctx context.Context, client *apiclient.Client, address string, m message) error {
	body, _ := json.Marshal(map[string]string{"text": m.text(chatEscaper.Replace)}) // Text always encodes.
	_, err := client.Do(ctx, http.MethodPost, address, http.Header{"Content-Type": {"application/json"}}, body)
	if refusal, refused := errors.AsType[*apiclient.StatusError](err); refused {
		// The answer may repeat the URL.
		return fmt.Errorf("the webhook answered %d", refusal.Status)
	}
	return err
}

func (s settings) sendEmail(ctx context.Context, m message) error {
	email := mail.NewMsg()
	email.Subject(m.subject())
	email.SetBodyString(mail.TypeTextPlain, m.text(func(text string) string { return text }))
	if err := errors.Join(email.From(slices.Concat(s.sender, s.recipients)[0]), email.To(s.recipients...)); err != nil {
		return err
	}
	client, err := mail.NewClient(s.smtp.Hostname(), mailOptions(s.smtp)...)
	if err != nil {
		return err
	}
	return client.DialAndSendWithContext(ctx, email)
}

// mailOptions require TLS unless the URL turns it off.
func mailOptions(server *url.URL) []mail.Option {
	port, err := strconv.Atoi(server.Port())
	if err != nil {
		port = smtpPorts[server.Scheme]
	}
	options, authentication := []mail.Option{mail.WithPort(port)}, mail.SMTPAuthAutoDiscover
	switch {
	case server.Scheme == "smtps":
		options = append(options, mail.WithSSL())
	case server.RawQuery == plainTextQuery:
		// The library sends a password in this way only to a server on loopback.
		options, authentication = append(options, mail.WithTLSPolicy(mail.NoTLS)), mail.SMTPAuthPlain
	}
	if password, given := server.User.Password(); given {
		options = append(options, mail.WithSMTPAuth(authentication), mail.WithUsername(server.User.Username()), mail.WithPassword(password))
	}
	return options
}
