# A voucher program for `tallyhook vouchers create`, in Uber's field names.
# docs/vouchers.md explains each field. To see what it can cost, and send nothing:
#
#   tallyhook vouchers create --organization ID --dry-run examples/voucher-program.yaml
#
# Before a real run, change creator_email: Uber checks it against your organization.

name: Customer summit rides
creator_email: events@example.com
description: Rides to and from the summit for registered guests
expense_memo: Customer summit

# A date such as 2027-03-31 works too. The last day is included.
timezone: America/New_York
starts_at: today + 7 days
ends_at: today + 9 days

# One code that 150 guests can claim.
code_scheme: SINGLE_CODE_MULTI_REDEEM
redemptions_per_code: 150

# Each guest gets two trips and pays the first 2 dollars of each. The issuer pays the next 30.
currency_code: USD
value_per_period_max_trips: 2
value_per_trip_deductible: 2
value_per_trip_max_amount: 30

# A trip must begin or end at the venue.
trip_restriction_type: PICKUP_OR_DROPOFF
pickup_locations: &venue
  - address: 429 11th Ave, New York, NY 10001
    latitude: 40.7578
    longitude: -74.0022
    radius: 300
dropoff_locations: *venue

vehicle_category_types: [ECONOMY, SHARED_RIDES]
