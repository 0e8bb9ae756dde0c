package notify

import (
	"errors"
	"net/mail"
	"net/url"
	"time"

	"github.com/tallyhook/tallyhook/internal/config"
	"github.com/tallyhook/tallyhook/internal/schedule"
)

const targetAdvice = "give the console TALLYHOOK_NOTIFY_WEBHOOK_URLS, or TALLYHOOK_NOTIFY_SMTP_URL and TALLYHOOK_NOTIFY_EMAILS"

type settings struct {
	webhooks           []string
	smtp               *url.URL
	recipients, sender []string
	rulesFolder        string
	skipped            []string
	interval           time.Duration
}

func (s *settings) declare(set *config.Set) {
	config.Add(set, &s.webhooks, webhookURLs, config.Spec{Name: "NOTIFY_WEBHOOK_URLS", Secret: true, Help: "`URLs` of Slack-compatible webhooks to notify"})
	config.Add(set, &s.smtp, smtpURL, config.Spec{Name: "NOTIFY_SMTP_URL", Secret: true, Help: "`URL` of a mail server, as smtp://user:password@host:587"})
	config.Add(set, &s.recipients, addresses, config.Spec{Name: "NOTIFY_EMAILS", Help: "email `addresses` to notify"})
	config.Add(set, &s.sender, addresses, config.Spec{Name: "NOTIFY_EMAIL_FROM", Help: "`address` that the emails come from (default: the first to notify)"})
	config.Add(set, &s.rulesFolder, config.Text, config.Spec{Name: "NOTIFY_RULES_DIR", Help: "`folder` with .sql rules of your own"})
	config.Add(set, &s.skipped, config.List, config.Spec{Name: "NOTIFY_SKIP", Help: "`names` of rules to turn off"})
	config.Add(set, &s.interval, schedule.ParseInterval, config.Spec{Name: "NOTIFY_INTERVAL", Default: "2m", Help: "`duration` between runs of the rules"})
	set.Check(func() error {
		if (s.smtp == nil) != (len(s.recipients) == 0) {
			return errors.New("email needs both TALLYHOOK_NOTIFY_SMTP_URL and TALLYHOOK_NOTIFY_EMAILS")
		}
		return nil
	})
}

func webhookURLs(text string) ([]string, error) {
	urls, err := config.List(text)
	for _, each := range urls {
		if parsed, err := url.Parse(each); err != nil || (parsed.Scheme != "http" && parsed.Scheme != "https") || parsed.Hostname() == "" {
			return nil, errors.New("has an entry that is not a URL that begins with https:// or http://")
		}
	}
	return urls, err
}

func smtpURL(text string) (*url.URL, error) {
	parsed, err := url.Parse(text)
	if err != nil || smtpPorts[parsed.Scheme] == 0 || parsed.Hostname() == "" || (parsed.RawQuery != "" && parsed.RawQuery != plainTextQuery) {
		return nil, errors.New("is not of the form smtp://user:password@host:587 or smtps://user:password@host:465; write a special character of the password as %XX")
	}
	return parsed, nil
}

func addresses(text string) ([]string, error) {
	list, err := config.List(text)
	for _, each := range list {
		if _, err := mail.ParseAddress(each); err != nil {
			return nil, errors.New("has an entry that is not an email address")
		}
	}
	return list, err
}
