-- +goose NO TRANSACTION
-- +goose Up

-- A row of the table payments is one of three things:
--   a webhook, which has an event;
--   an answer of the API, which has no event, is confirmed, and says in fetched_at when the API was asked;
--   a note that the API does not know the payment, which has no event and is unchecked.
ALTER TABLE tallyhook_store.payments ADD COLUMN IF NOT EXISTS fetched_at DateTime64(6, 'UTC');

-- The first release kept one answer for each status, without its time. Where a payment
-- has several, their order matters, and the stored payloads give it.
INSERT INTO tallyhook_store.payments (
    transaction_id, event_key, event, status, stage, amount, amount_minor, currency, customer_email,
    stripe_payment_id, metadata, completed_at, occurred_at, verification, problem, fetched_at)
SELECT
    answer.transaction_id, concat('api:', toString(toUnixTimestamp64Micro(asked.last_at))), event, answer.status, stage, amount,
    amount_minor, currency, customer_email, stripe_payment_id, metadata, completed_at, occurred_at, verification, problem, asked.last_at
FROM tallyhook_store.payments AS answer FINAL
JOIN (
    SELECT
        JSONExtractString(body, 'transactionId') AS transaction_id, lower(JSONExtractString(resource, 'data', 'status')) AS status,
        max(fetched_at) AS last_at
    FROM tallyhook_store.payloads
    WHERE source IN ('ultrapay', 'ultrapay_poll') AND transaction_id IN (
        SELECT transaction_id FROM tallyhook_store.payments WHERE event = '' GROUP BY transaction_id HAVING min(status) != max(status))
    GROUP BY transaction_id, status
) AS asked ON answer.transaction_id = asked.transaction_id AND answer.status = asked.status
WHERE answer.event_key = concat('api:', answer.status) AND notEmpty(answer.status)
SETTINGS max_execution_time = 0, max_block_size = 8192, optimize_aggregation_in_order = 1;

-- The first release recorded that the API does not know a payment only as the reason of a delivery.
INSERT INTO tallyhook_store.payments (transaction_id, event_key, occurred_at, verification)
SELECT subject_id, 'api:not_found', received_at, 'unchecked'
FROM tallyhook_store.deliveries FINAL
WHERE source = 'ultrapay' AND startsWith(reason, 'UltraPay''s API answered 404 (TRANSACTION_NOT_FOUND)')
    AND subject_id IN (SELECT transaction_id FROM tallyhook_store.payments WHERE verification = 'unchecked')
SETTINGS max_execution_time = 0;

-- This view is the rule for a payment's present state, and nothing else decides it.
--
-- Status. The API's latest answer counts. The webhook that is furthest in the life cycle (has the
-- highest stage) counts instead if there is no answer, or if it is news: unchecked, sent after
-- the API was last asked, and further than the answer. A contradicted webhook never counts.
--
-- Money. Amount and currency come from one row: the latest answer that has an amount, or else the
-- most trusted webhook that has one. Of equals it is the largest, as a refund may name only a part.
CREATE OR REPLACE VIEW tallyhook_store.payment_states AS
WITH
    seen.verification = 'confirmed' AS confirmed,
    seen.verification = 'contradicted' AS contradicted,
    event != '' AND NOT contradicted AS is_webhook,
    event = '' AND confirmed AND seen.status != '' AS is_answer,
    event = '' AND NOT confirmed AS is_note,
    multiIf(is_answer, 4, NOT is_webhook, 0, event = 'payment.completed', 3, event IN ('payment.refunded', 'payment.disputed'), 1, 2) AS trust,

    -- Tuples compare from the left, so each of these picks one whole row. This needs less time and memory than argMax.
    arrayMax(groupArrayIf((seen.fetched_at, stage, seen.status, seen.problem), is_answer)) AS answer,
    answer.1 AS asked_at, answer.2 AS answer_stage, answer.3 AS answer_status, answer.4 AS answer_problem,

    arrayMax(groupArrayIf((stage, confirmed, seen.occurred_at, seen.status), is_webhook)) AS webhook,
    webhook.1 AS webhook_stage, webhook.2 AS webhook_confirmed, webhook.3 AS sent_at, webhook.4 AS webhook_status,

    arrayMax(groupArrayIf((seen.amount IS NOT NULL, trust, seen.fetched_at, ifNull(seen.amount_minor, -1), seen.currency,
        seen.amount, seen.amount_minor, confirmed AND seen.amount_minor IS NOT NULL), trust > 0)) AS money,
    money.5 AS money_currency, money.6 AS money_amount, money.7 AS money_minor, money.8 AS money_confirmed,

    max(is_answer) AS answered,
    max(is_note) AND NOT answered AS not_found,
    NOT answered OR (NOT webhook_confirmed AND sent_at > asked_at AND webhook_stage > answer_stage) AS webhook_counts
SELECT
    transaction_id,
    toLowCardinality(if(webhook_counts, webhook_status, answer_status)) AS status,
    money_amount AS amount, money_minor AS amount_minor, toLowCardinality(money_currency) AS currency,
    arrayMax(groupArrayIf((trust > 0, seen.fetched_at, stage, seen.customer_email), seen.customer_email != '')).4 AS customer_email,
    arrayMax(groupArrayIf((trust > 0, seen.fetched_at, stage, seen.stripe_payment_id), seen.stripe_payment_id != '')).4 AS stripe_payment_id,
    arrayMax(groupArrayIf((trust > 0, seen.fetched_at, stage, seen.metadata), seen.metadata != '')).4 AS metadata,
    arrayMax(groupArrayIf((trust, seen.fetched_at, seen.completed_at), trust > 0 AND seen.completed_at IS NOT NULL)).3 AS completed_at,
    minIf(seen.occurred_at, NOT is_note) AS occurred_at,
    CAST(verification = 'confirmed', 'Bool') AS verified,
    arrayStringConcat(arrayFilter(text -> text != '', arrayDistinct([
        if(not_found, 'UltraPay''s API does not know this payment', ''), maxIf(seen.problem, event != ''), answer_problem])), '; ') AS problem,
    toLowCardinality(multiIf(
        not_found, 'not_found',
        max(contradicted), 'contradicted',
        if(webhook_counts, webhook_confirmed, money_confirmed), 'confirmed',
        'unchecked')) AS verification,
    if(toUnixTimestamp64Micro(asked_at) = 0, NULL, toDateTime64(asked_at, 3, 'UTC')) AS fetched_at
FROM tallyhook_store.payments AS seen FINAL
GROUP BY transaction_id;

CREATE OR REPLACE VIEW tallyhook.payments (
    transaction_id String COMMENT 'UltraPay''s id of the payment.',
    status LowCardinality(String) COMMENT 'Such as succeeded, failed, expired, refunded, partially_refunded, disputed, dispute_won or dispute_lost.',
    amount Nullable(Decimal(18, 5)) COMMENT 'The amount of the payment in major units, whatever its status. UltraPay does not report the size of a partial refund.',
    amount_minor Nullable(Int64) COMMENT 'UltraPay''s own integer, before scaling.',
    currency LowCardinality(String) COMMENT 'ISO 4217, upper case. Group by it: currencies are never added together.',
    customer_email String COMMENT 'If the merchant gave one.',
    stripe_payment_id String COMMENT 'The Stripe payment intent.',
    metadata String COMMENT 'The merchant''s own JSON text.',
    completed_at Nullable(DateTime64(3, 'UTC')) COMMENT 'When the payment was made. NULL if it never was.',
    occurred_at DateTime64(3, 'UTC') COMMENT 'The earliest time known of the payment. Unlike completed_at, every payment has one.',
    verified Bool COMMENT 'True when UltraPay''s API confirmed the status and the amount, and contradicts no webhook.',
    problem String COMMENT 'Which values could not be read, how the API contradicts a webhook, or that the API does not know the payment.',
    verification LowCardinality(String) COMMENT 'confirmed, unchecked, contradicted, or not_found if the API does not know the payment. Leave not_found out when you add up amounts.',
    fetched_at Nullable(DateTime64(3, 'UTC')) COMMENT 'When the API was asked for its latest stored answer, if that is known. A poll that finds no change is not stored.'
) DEFINER = CURRENT_USER SQL SECURITY DEFINER AS (
    SELECT * FROM tallyhook_store.payment_states
) COMMENT 'One row for each UltraPay payment, in its present state.';
