package notify

import (
	"net/mail"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tallyhook/tallyhook/internal/simulator"
	"github.com/tallyhook/tallyhook/internal/teststack"
	"github.com/tallyhook/tallyhook/test/harness"
)

// oldData has a finding for each rule that is SQL.
var oldData = []string{
	`payments (transaction_id, event_key, event, status, stage, amount, currency, occurred_at) SELECT concat('old-', number), number, 'payment.disputed', 'disputed', 51, 5, 'USD', '2020-01-01' FROM numbers(300)`,
	`voucher_programs (environment, program_id, name, status, usage_amount, exposure, currency, ends_at) SELECT 'production', 'p', 'Offsite', 'active', 90, 100, 'USD', now() + INTERVAL 1 DAY`,
	`refunds (refund_id, environment, status, amount, currency, requested_at) SELECT 'slow', 'production', 'pending', 3, 'BRL', now() - INTERVAL 4 DAY`,
	`statement_copies (statement_id, event_key, environment, order_id, transaction_type, booked_at, amount, currency, imported_at) SELECT 's', 'l', 'production', 'late', 'fare', '2020-01-05', 7, 'USD', now()`,
	`month_actions (environment, month, acted_at) SELECT 'production', '2020-01', now()`,
	`deliveries (source, event_key, received_at, state) SELECT 'receipt', number, now() - INTERVAL 5 DAY, if(number = 0, 'dead', 'stored') FROM numbers(30)`,
}

func TestNotifications(t *testing.T) {
	chat, email, store, rules := startChat(t), startMail(t), teststack.Warehouse(t), t.TempDir()
	for _, rows := range oldData {
		require.NoError(t, store.Conn().Exec(t.Context(), "INSERT INTO tallyhook_store."+rows))
	}
	// As Notepad saves it.
	own := "\uFEFF-- title: A large ride\r\n-- page: orders\r\n\r\nSELECT order_id AS key, program_name AS text FROM receipts WHERE amount > 100;\r\n"
	require.NoError(t, os.WriteFile(filepath.Join(rules, "large_rides.sql"), []byte(own), 0o600))
	require.NoError(t, os.WriteFile(filepath.Join(rules, "broken.sql"), []byte("-- title: Broken\nSELECT nothing"), 0o600))
	settings := harness.Settings{
		"TALLYHOOK_NATS_URL": teststack.NATS(t).URL(), "TALLYHOOK_CLICKHOUSE_URL": store.Server.WriterURL(), "TALLYHOOK_CLICKHOUSE_READER_URL": store.Server.ReaderURL(),
		"TALLYHOOK_NOTIFY_WEBHOOK_URLS": chat.url, "TALLYHOOK_NOTIFY_SMTP_URL": email.url, "TALLYHOOK_NOTIFY_EMAILS": "finance@example.com",
		"TALLYHOOK_NOTIFY_INTERVAL": "1s", "TALLYHOOK_NOTIFY_RULES_DIR": rules, "TALLYHOOK_NOTIFY_SKIP": "disk_filling", "TALLYHOOK_POLL_INTERVAL": "0",
	}
	first := harness.StartInstance(t, settings)
	second := harness.StartInstanceWith(t, first.Providers, settings)
	ride := func(id, program string) {
		order := simulator.SampleOrder(id, "500", "USD")
		order.Program.Name = program
		first.Providers.PutOrder(order)
		first.Send(t, first.Providers.ReceiptWebhook(simulator.ReceiptEvent{Order: order}))
	}

	t.Run("a first start on old data gives one summary", func(t *testing.T) {
		summary := chat.await(t, "New dispute (300)")
		for _, text := range []string{
			"and 295 more", "Offsite has used 90 of 100 USD", "Offsite ends on", "The refund slow of 3 BRL", "Order late: 7 USD on the statement",
			"2020-01, order late: 0 at the close", "The receipt event 0 is dead", "No receipt event has arrived", "/payment_list?only=status",
		} {
			assert.Contains(t, summary, text)
		}
		email.await(t, "New dispute (300)")
		assert.Regexp(t, `warning +notifications +the rule broken: `, first.CLI(t, "doctor").Stdout)
		_, metrics := harness.Get(t, first.Console.URL+"/metrics")
		assert.Contains(t, metrics, `tallyhook_open_disputes_amount{currency="USD"} 1500`)
		assert.Contains(t, metrics, `tallyhook_voucher_budget_used_ratio{program_id="p"} 0.9`)
	})

	t.Run("users' text mentions nobody and adds no header", func(t *testing.T) {
		ride("loud", "<!channel> @here\r\nBcc: all@example.com")
		assert.Contains(t, chat.await(t, "A large ride"), "• &lt;!channel&gt; @\u200bhere Bcc: all@\u200bexample.com\n")
		message, err := mail.ReadMessage(strings.NewReader(email.await(t, "A large ride")))
		require.NoError(t, err)
		assert.Empty(t, message.Header.Get("Bcc"))
	})

	whole := t // The process must outlive the subtest that starts it again.
	t.Run("a target that is down gets the finding later, and holds up no other", func(t *testing.T) {
		chat.down.Store(true)
		ride("delayed", "Delayed")
		email.await(t, "Delayed")
		tried := first.CLI(t, "notify", "test")
		assert.Equal(t, 1, tried.ExitCode)
		assert.Equal(t, "webhook 1: FAILED: the webhook answered 503\nemail: sent\n", tried.Stdout)
		assert.NotContains(t, first.CLI(t, "doctor").Stdout+first.Output()+second.Output(), secretPath)
		second.Stop(t)
		first.Stop(t)
		chat.down.Store(false)
		first.StartAgain(whole)
		chat.await(t, "Delayed")
	})

	t.Run("a replay announces nothing again", func(t *testing.T) {
		replayed := first.CLI(t, "replay", "--all")
		require.Zero(t, replayed.ExitCode, replayed.Stderr)
		ride("last", "Last")
		chat.await(t, "Last")
		email.await(t, "Last")
		for _, text := range []string{"New dispute", "channel", "Delayed"} {
			assert.Len(t, chat.with(text), 1, text)
			assert.Len(t, email.with(text), 1, text)
		}
	})

	t.Run("a failed audit is announced", func(t *testing.T) {
		require.Equal(t, 1, first.CLI(t, "audit").ExitCode, "the old data has no payloads")
		chat.await(t, "The audit has failed")
	})

	t.Run("some rules fire while ClickHouse is down", func(t *testing.T) {
		require.NoError(t, store.Server.Close())
		_, err := first.Sender.Post(t.Context(), simulator.Webhook{Path: "/webhooks/ultrapay/guessed"})
		require.NoError(t, err)
		chat.await(t, "clickhouse: reach ClickHouse")
		assert.NotContains(t, chat.await(t, "Webhooks are being refused"), "guessed")
	})
}
