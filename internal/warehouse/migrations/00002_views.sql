-- The views hide FINAL, and run with their creator's rights so that readers
-- need none on tallyhook_store.

-- +goose NO TRANSACTION
-- +goose Up

CREATE OR REPLACE VIEW tallyhook.deliveries (
    source LowCardinality(String) COMMENT 'The kind of event, such as receipt, voucher or ultrapay.',
    event_key String COMMENT 'The identity of the event within its source.',
    event_type LowCardinality(String) COMMENT 'The provider''s name for the event.',
    subject_id String COMMENT 'The order, program or payment that the event is about.',
    environment LowCardinality(String) COMMENT 'production or sandbox; empty where the provider has none, or it is unknown.',
    received_at DateTime64(3, 'UTC') COMMENT 'When the event was acknowledged.',
    updated_at DateTime64(3, 'UTC') COMMENT 'When the event was last worked on.',
    state LowCardinality(String) COMMENT 'pending (waits for a fetch), stored, ignored (unknown type) or dead.',
    reason String COMMENT 'Why the event is not stored; for a stored event, which values could not be read.',
    attempts UInt32 COMMENT 'How often the provider''s API was asked.'
) DEFINER = CURRENT_USER SQL SECURITY DEFINER AS (
    SELECT
        source, event_key, event_type, subject_id, environment,
        toDateTime64(received_at, 3, 'UTC') AS received_at,
        toDateTime64(updated_at, 3, 'UTC') AS updated_at,
        CAST(state, 'LowCardinality(String)') AS state, reason, attempts
    FROM tallyhook_store.deliveries FINAL
) COMMENT 'One row for each distinct event, however often it was delivered.';

CREATE OR REPLACE VIEW tallyhook.receipts (
    order_id String COMMENT 'Uber''s id of the order.',
    organization_id LowCardinality(String) COMMENT 'The organization that placed the order.',
    organization_name LowCardinality(String) COMMENT 'Its name on the receipt.',
    order_type LowCardinality(String) COMMENT 'Lower case, such as rides.',
    status LowCardinality(String) COMMENT 'Lower case, such as completed.',
    product_name LowCardinality(String) COMMENT 'Such as UberX.',
    program_name LowCardinality(String) COMMENT 'The travel or meal program that the order was placed under.',
    employee_id String COMMENT 'The employee who requested the order.',
    email String COMMENT 'That employee''s address.',
    city LowCardinality(String) COMMENT 'The city of the pickup or delivery.',
    country LowCardinality(String) COMMENT 'A name, not a code. Uber may give none for a delivery.',
    store_name String COMMENT 'The first store of an Eats order.',
    requested_at Nullable(DateTime64(3, 'UTC')) COMMENT 'When the order was requested.',
    amount Nullable(Decimal(18, 5)) COMMENT 'The present total in major units. NULL when it could not be read: see problem.',
    currency LowCardinality(String) COMMENT 'ISO 4217, upper case. Group by it: currencies are never added together.',
    partner_data String COMMENT 'JSON text from the webhook that caused the last fetch.',
    problem String COMMENT 'Which values could not be read, and why. Empty when all is well.',
    fetched_at DateTime64(3, 'UTC') COMMENT 'When this state was fetched.',
    environment LowCardinality(String) COMMENT 'production or sandbox.'
) DEFINER = CURRENT_USER SQL SECURITY DEFINER AS (
    SELECT
        order_id, organization_id, organization_name, order_type, status, product_name,
        program_name, employee_id, email, city, country, store_name, requested_at, amount, currency,
        partner_data, problem, toDateTime64(fetched_at, 3, 'UTC') AS fetched_at, environment
    FROM tallyhook_store.receipts FINAL
) COMMENT 'One row for each Uber for Business order, as last fetched.';

CREATE OR REPLACE VIEW tallyhook.receipt_events (
    event_key String COMMENT 'Joins to deliveries.',
    order_id String COMMENT 'Joins to receipts.',
    organization_id LowCardinality(String) COMMENT 'The organization that placed the order.',
    transaction_id String COMMENT 'Uber''s id of the transaction behind the webhook.',
    status LowCardinality(String) COMMENT 'created, or updated after a change of fare.',
    occurred_at DateTime64(3, 'UTC') COMMENT 'Uber''s time of the event.',
    amount Nullable(Decimal(18, 5)) COMMENT 'The order''s whole total as fetched for this event, not a difference. Do not add these up.',
    currency LowCardinality(String) COMMENT 'ISO 4217, upper case. Group by it: currencies are never added together.',
    partner_data String COMMENT 'JSON text from the webhook.',
    fetched_at DateTime64(3, 'UTC') COMMENT 'When the amount was fetched.',
    environment LowCardinality(String) COMMENT 'production or sandbox.'
) DEFINER = CURRENT_USER SQL SECURITY DEFINER AS (
    SELECT
        event_key, order_id, organization_id, transaction_id, status, occurred_at, amount, currency,
        partner_data, toDateTime64(fetched_at, 3, 'UTC') AS fetched_at, environment
    FROM tallyhook_store.receipt_events FINAL
) COMMENT 'One row for each receipt webhook. For spend, use receipts.';

CREATE OR REPLACE VIEW tallyhook.voucher_events (
    event_key String COMMENT 'Joins to deliveries.',
    event_type LowCardinality(String) COMMENT 'Such as voucher_program_code_claimed.',
    program_id String COMMENT 'Joins to voucher_programs.',
    organization_id LowCardinality(String) COMMENT 'The organization that manages the program.',
    campaign_organization_id LowCardinality(String) COMMENT 'The organization that owns it.',
    code_uuid String COMMENT 'The code that was claimed or redeemed. The redeemable text is in no view.',
    usage_amount Nullable(Decimal(18, 5)) COMMENT 'The whole program''s running total at the time, in major units. Do not add these up.',
    currency LowCardinality(String) COMMENT 'ISO 4217, upper case. Group by it: currencies are never added together.',
    claim_count Nullable(Int64) COMMENT 'The running total of claims; given on a claim.',
    trip_count Nullable(Int64) COMMENT 'The running total of trips; given on a redemption.',
    is_disabled Nullable(Bool) COMMENT 'True when a program ended by being cancelled; given on completion.',
    occurred_at DateTime64(3, 'UTC') COMMENT 'When Uber sent the webhook.',
    problem String COMMENT 'Which values could not be read, and why. Empty when all is well.',
    environment LowCardinality(String) COMMENT 'production or sandbox.'
) DEFINER = CURRENT_USER SQL SECURITY DEFINER AS (
    SELECT
        event_key, event_type, program_id, organization_id, campaign_organization_id, code_uuid,
        usage_amount, currency, claim_count, trip_count, is_disabled, occurred_at, problem,
        environment
    FROM tallyhook_store.voucher_events FINAL
) COMMENT 'One row for each voucher webhook. For usage, use voucher_programs.';

CREATE OR REPLACE VIEW tallyhook.voucher_distributions (
    event_key String COMMENT 'Joins to deliveries.',
    program_id String COMMENT 'Joins to voucher_programs.',
    organization_id LowCardinality(String) COMMENT 'The organization that manages the program.',
    code_uuid String COMMENT 'The code that was sent. The redeemable text is in no view.',
    recipient_name String COMMENT 'As given to Uber.',
    recipient_email String COMMENT 'As given to Uber.',
    success Nullable(Bool) COMMENT 'Whether Uber could send the code.',
    occurred_at DateTime64(3, 'UTC') COMMENT 'When Uber reported the distribution.',
    environment LowCardinality(String) COMMENT 'production or sandbox.'
) DEFINER = CURRENT_USER SQL SECURITY DEFINER AS (
    SELECT
        event_key, program_id, organization_id, recipient_code AS code_uuid, recipient_name,
        recipient_email, success, occurred_at, environment
    FROM tallyhook_store.voucher_events FINAL
    ARRAY JOIN
        recipient_codes AS recipient_code, recipient_names AS recipient_name,
        recipient_emails AS recipient_email, recipient_successes AS success
) COMMENT 'One row for each recipient of each distribution of codes.';

CREATE OR REPLACE VIEW tallyhook.voucher_programs (
    program_id String COMMENT 'Uber''s id of the program.',
    organization_id LowCardinality(String) COMMENT 'The organization that manages it.',
    name String COMMENT 'The name that riders see.',
    description String COMMENT 'The internal note.',
    status LowCardinality(String) COMMENT 'Lower case, such as active.',
    is_disabled Bool COMMENT 'True after a cancel.',
    voucher_type LowCardinality(String) COMMENT 'personal_transport, eats or generic_voucher.',
    code_scheme LowCardinality(String) COMMENT 'single_code_multi_redeem or multi_code_single_redeem.',
    created_at Nullable(DateTime64(3, 'UTC')) COMMENT 'When the program was created.',
    starts_at Nullable(DateTime64(3, 'UTC')) COMMENT 'When codes begin to work.',
    ends_at Nullable(DateTime64(3, 'UTC')) COMMENT 'When they stop.',
    timezone LowCardinality(String) COMMENT 'The program''s IANA time zone.',
    usage_amount Nullable(Decimal(18, 5)) COMMENT 'Spend so far in major units. Uber says that it may lag.',
    exposure Nullable(Decimal(18, 5)) COMMENT 'Spend if the program were fully used.',
    currency LowCardinality(String) COMMENT 'ISO 4217, upper case. Group by it: currencies are never added together.',
    claim_count Nullable(Int64) COMMENT 'Codes claimed so far.',
    trip_count Nullable(Int64) COMMENT 'Trips and meals paid so far.',
    value_per_trip_max_amount Nullable(Decimal(18, 5)) COMMENT 'The most that the issuer pays of one trip.',
    value_per_trip_deductible Nullable(Decimal(18, 5)) COMMENT 'What the rider pays first.',
    value_per_trip_percentage Nullable(Int64) COMMENT 'The issuer''s share of a fare.',
    value_per_period_max_trips Nullable(Int64) COMMENT 'Trips for each rider in a period.',
    value_per_period_max_credit Nullable(Decimal(18, 5)) COMMENT 'Credit for each voucher in a period, if Uber reports it.',
    value_recurrence_period LowCardinality(String) COMMENT 'single, daily or monthly.',
    problem String COMMENT 'Which values could not be read, and why. Empty when all is well.',
    fetched_at DateTime64(3, 'UTC') COMMENT 'When this state was fetched.',
    environment LowCardinality(String) COMMENT 'production or sandbox.'
) DEFINER = CURRENT_USER SQL SECURITY DEFINER AS (
    SELECT
        program_id, organization_id, name, description, status, is_disabled, voucher_type,
        code_scheme, created_at, starts_at, ends_at, timezone, usage_amount, exposure, currency,
        claim_count, trip_count, value_per_trip_max_amount, value_per_trip_deductible,
        value_per_trip_percentage, value_per_period_max_trips, value_per_period_max_credit,
        value_recurrence_period, problem, toDateTime64(fetched_at, 3, 'UTC') AS fetched_at,
        environment
    FROM tallyhook_store.voucher_programs FINAL
) COMMENT 'One row for each voucher program, as last fetched.';

CREATE OR REPLACE VIEW tallyhook.payment_events (
    event_key String COMMENT 'Joins to deliveries.',
    transaction_id String COMMENT 'UltraPay''s id of the payment.',
    event LowCardinality(String) COMMENT 'Such as payment.completed.',
    status LowCardinality(String) COMMENT 'The status that the webhook gave.',
    amount Nullable(Decimal(18, 5)) COMMENT 'The amount that the webhook gave, in major units. Do not add these up.',
    amount_minor Nullable(Int64) COMMENT 'UltraPay''s own integer, before scaling.',
    currency LowCardinality(String) COMMENT 'ISO 4217, upper case. Group by it: currencies are never added together.',
    customer_email String COMMENT 'If the merchant gave one.',
    stripe_payment_id String COMMENT 'The Stripe payment intent.',
    metadata String COMMENT 'The merchant''s own JSON text.',
    completed_at Nullable(DateTime64(3, 'UTC')) COMMENT 'When the payment was made. NULL if it never was.',
    occurred_at DateTime64(3, 'UTC') COMMENT 'When UltraPay first sent the webhook.',
    verified Bool COMMENT 'True when UltraPay''s API bore the webhook out.',
    problem String COMMENT 'Which values could not be read, or how the API contradicts the webhook.'
) DEFINER = CURRENT_USER SQL SECURITY DEFINER AS (
    SELECT
        event_key, transaction_id, event, status, amount, amount_minor, currency, customer_email,
        stripe_payment_id, metadata, completed_at, occurred_at,
        toBool(verification = 'confirmed') AS verified, problem
    FROM tallyhook_store.payments FINAL
    WHERE event != ''
) COMMENT 'One row for each distinct UltraPay webhook. For volume, use payments.';

-- The status is the furthest one. The amount is the most trustworthy one, since
-- that of a refund or dispute might be only a part. A webhook that the API
-- contradicts yields to what the API showed. Both rankings are packed
-- into numbers, the weightiest part first, as tuples compare far more slowly.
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
    verified Bool COMMENT 'True when UltraPay''s API bore the status out, and contradicts no webhook.',
    problem String COMMENT 'Which values could not be read, or how the API contradicts a webhook.'
) DEFINER = CURRENT_USER SQL SECURITY DEFINER AS (
    SELECT
        seen.transaction_id AS transaction_id,
        toLowCardinality(argMax(seen.status, progress)) AS status,
        argMax(seen.amount, authority) AS amount,
        argMax(seen.amount_minor, authority) AS amount_minor,
        toLowCardinality(argMax(seen.currency, authority)) AS currency,
        argMax(seen.customer_email, (seen.customer_email != '', progress, event_key)) AS customer_email,
        argMax(seen.stripe_payment_id, (seen.stripe_payment_id != '', progress, event_key)) AS stripe_payment_id,
        argMax(seen.metadata, (seen.metadata != '', progress, event_key)) AS metadata,
        argMax(seen.completed_at, authority) AS completed_at,
        min(seen.occurred_at) AS occurred_at,
        toBool(argMax(verification, progress) = 'confirmed' AND NOT max(verification = 'contradicted')) AS verified,
        max(seen.problem) AS problem
    FROM (
        SELECT
            *,
            bitShiftLeft(toUInt64(verification != 'contradicted'), 60) + bitShiftLeft(toUInt64(stage), 52)
                + bitShiftLeft(toUInt64(toInt8(verification)), 48) + bitShiftRight(sipHash64(status), 16) AS progress,
            bitShiftLeft(toUInt128(
                16 * (verification != 'contradicted') + 8 * (amount IS NOT NULL) + 4 * (event = '')
                + 2 * (event = 'payment.completed') + (event NOT IN ('payment.refunded', 'payment.disputed'))), 96)
                + bitShiftLeft(toUInt128(bitXor(toUInt64(ifNull(amount_minor, 0)), 0x8000000000000000)), 32)
                + reinterpretAsUInt32(reverse(currency)) AS authority
        FROM tallyhook_store.payments FINAL
    ) AS seen
    GROUP BY seen.transaction_id
) COMMENT 'One row for each UltraPay payment, at the furthest point of its life cycle.';
