openapi: 3.0.3
info:
  title: Tallyhook console
  version: "1"
  license: {name: Apache-2.0}
  description: |
    The API behind the dashboards and the operator commands. The providers' webhooks go to another listener.

    Amounts are exact decimals in major units: read them as decimals, not as floats. Times are RFC 3339, in UTC.
    For an answer of the type application/x-ndjson, the schema is that of one line, and an answer without its
    closing line is incomplete. Answers can gain fields; a JSON request with an unknown field is refused.

    x-role is the least role that may call an operation: viewer, finance or administrator. A lower one gets 403.
servers:
  - url: /
security:
  - token: []
  - {}
paths:
  /healthz:
    get: &liveness
      summary: Whether the process runs
      security: []
      responses:
        "200": {$ref: "#/components/responses/Text"}
    head: *liveness
  /readyz:
    get: &readiness
      summary: Whether NATS and ClickHouse answer
      security: []
      responses:
        "200": {$ref: "#/components/responses/Text"}
        "503": {$ref: "#/components/responses/Text"}
    head: *readiness
  /metrics:
    get:
      operationId: getMetrics
      x-role: viewer
      summary: Prometheus metrics
      description: Only under `tallyhook run`. A single role has them on its metrics listener.
      responses:
        "200": {$ref: "#/components/responses/Text"}
        default: {$ref: "#/components/responses/Refused"}
  /openapi.yaml:
    get:
      operationId: getOpenAPI
      summary: This document
      security: []
      responses:
        "200":
          description: OpenAPI 3.0.
          content: {application/yaml: {schema: {type: object}}}
        default: {$ref: "#/components/responses/Refused"}

  /auth/login:
    get:
      operationId: beginSignIn
      summary: Send a browser to the identity provider
      security: []
      parameters:
        - {name: page, in: query, description: The page to come back to., schema: {type: string}, example: spend?currency=EUR}
      responses:
        "302": {description: To the identity provider.}
        "502": {$ref: "#/components/responses/Text"}
        default: {$ref: "#/components/responses/Refused"}
  /auth/callback:
    get:
      operationId: completeSignIn
      summary: The redirect URI of OpenID Connect
      security: []
      responses:
        "302": {description: "To the page, with the cookie of the session."}
        "400": {$ref: "#/components/responses/Text"}
        "403": {$ref: "#/components/responses/Text"}
        "502": {$ref: "#/components/responses/Text"}
        default: {$ref: "#/components/responses/Refused"}
  /auth/logout:
    post:
      operationId: signOut
      summary: End the session of the cookie, on every replica
      security: []
      parameters:
        - {name: X-Tallyhook-Page, in: header, required: true, schema: {type: string}}
      responses:
        "204": {description: The session has ended.}
        default: {$ref: "#/components/responses/Refused"}
  /api/v1/session:
    get:
      operationId: getSession
      x-role: viewer
      summary: Who is calling, and with which role
      responses:
        "200":
          description: The caller.
          content:
            application/json:
              schema:
                type: object
                required: [name, role, signed_in]
                properties:
                  name: {type: string}
                  role: {type: string, enum: [viewer, finance, administrator]}
                  signed_in: {type: boolean, description: False on a console that asks nobody to sign in.}
        default: {$ref: "#/components/responses/Refused"}

  /api/v1/query:
    post:
      operationId: query
      x-role: viewer
      summary: Run read-only SQL over the views
      description: It may take 5 minutes and 2 GiB.
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [sql]
              properties:
                sql: {type: string}
                parameters:
                  description: Plain values for the `{name:Type}` placeholders.
                  type: object
                  additionalProperties: {type: string}
      responses:
        "200": {$ref: "#/components/responses/Rows"}
        "400": {$ref: "#/components/responses/BadQuery"}
        default: {$ref: "#/components/responses/Refused"}

  /api/v1/dashboards:
    get:
      operationId: getDashboards
      x-role: viewer
      summary: The pages, their panels and the parameters
      description: Panels and their columns can change with any release. For figures of your own, query the views.
      responses:
        "200":
          description: The pages, in the order of the menu.
          content: {application/json: {schema: {$ref: "#/components/schemas/Catalog"}}}
        default: {$ref: "#/components/responses/Refused"}
  /api/v1/notifications/test:
    post:
      operationId: testNotifications
      x-role: administrator
      summary: Send a test message to each target
      responses:
        "200":
          description: How each target took it.
          content:
            application/json:
              schema:
                type: object
                required: [targets]
                properties:
                  targets:
                    type: array
                    items:
                      type: object
                      required: [target]
                      properties:
                        target: {type: string, example: webhook 1}
                        error: {type: string, description: Absent if the target took the message.}
        default: {$ref: "#/components/responses/Refused"}
  /api/v1/panels/{panel}:
    parameters: &panelParameters
      - {name: panel, in: path, required: true, schema: {type: string}, example: spend-totals}
      - {name: from, in: query, description: A date or an RFC 3339 time., schema: {type: string, default: "1970-01-01"}}
      - {name: to, in: query, description: The first moment after the period., schema: {type: string, default: "2106-01-01"}}
      - {name: currency, in: query, description: Required by the panels that take it., schema: {type: string, pattern: "^[A-Z]{3}$"}}
      - {name: organization, in: query, description: "An id; by default, all.", schema: {type: string}}
      - {name: environment, in: query, schema: {type: string, enum: [production, sandbox], default: production}}
      - {name: step, in: query, schema: {type: string, enum: [hour, day, week, month], default: day}}
      - name: verdict
        in: query
        schema: {type: string, enum: [all, to_review, explained, missing_receipt, amount_differs, not_on_statement, no_receipt_expected, matched], default: all}
      - {name: search, in: query, description: "An event key or the id of what an event is about. In a list, part of a name or id, or an amount.", schema: {type: string}}
      - {name: time_zone, in: query, description: The IANA zone in which dates begin and bars are cut., schema: {type: string, default: UTC}}
      - name: currencies
        in: query
        description: With `billed`, orders in any currency count as Uber bills them in `currency`. Only lists take `all`.
        schema: {type: string, enum: [one, billed, all], default: one}
      - {name: order, in: query, description: The id of an order., schema: {type: string}}
      - name: only
        in: query
        description: Narrows a list.
        schema:
          type: string
          default: all
          enum: [all, program, product, city, employee, type, group, expense_code, fare, country, status, from_statements_only, without_an_amount,
            without_a_time, not_billed, paid, volume, refunded_in_full, partial_refunds, unknown_to_ultrapay, with_a_problem]
      - {name: value, in: query, description: What the column that `only` names must equal., schema: {type: string}}
      - {name: sort, in: query, schema: {type: string, enum: [newest, oldest, largest, smallest, name], default: newest}}
      - {name: page, in: query, description: Of a list. An export has all pages., schema: {type: integer, minimum: 1, maximum: 2000, default: 1}}
    get:
      operationId: getPanel
      x-role: viewer
      summary: The rows that a panel shows
      description: It may take 20 seconds and 2 GiB. A parameter that only other panels take is passed over.
      responses:
        "200": {$ref: "#/components/responses/Rows"}
        "400": {$ref: "#/components/responses/BadQuery"}
        "404": {$ref: "#/components/responses/UnknownPanel"}
        default: {$ref: "#/components/responses/Refused"}
  /api/v1/panels/{panel}/sql:
    parameters: *panelParameters
    get:
      operationId: getPanelSQL
      x-role: viewer
      summary: A panel's SQL, with the values written into it
      responses:
        "200": {$ref: "#/components/responses/Text"}
        "404": {$ref: "#/components/responses/UnknownPanel"}
        default: {$ref: "#/components/responses/Refused"}
  /api/v1/panels/{panel}/csv:
    parameters: *panelParameters
    get:
      operationId: exportPanel
      x-role: finance
      summary: All of a panel's rows, without its limit
      description: It may take 2 minutes. If it fails midway, the connection is cut.
      responses:
        "200":
          description: UTF-8 with a byte order mark. Text that a spreadsheet would run as a formula has an apostrophe before it.
          content: {text/csv: {schema: {type: string}}}
        "400": {$ref: "#/components/responses/BadQuery"}
        "404": {$ref: "#/components/responses/UnknownPanel"}
        default: {$ref: "#/components/responses/Refused"}

  /api/v1/status:
    get:
      operationId: getStatus
      x-role: viewer
      summary: Backlog, lag and problems
      responses:
        "200":
          description: Given while NATS or ClickHouse is down, too. What that server knows is then null.
          content: {application/json: {schema: {$ref: "#/components/schemas/Status"}}}
        default: {$ref: "#/components/responses/Refused"}
  /api/v1/trouble:
    get:
      operationId: getTrouble
      x-role: viewer
      summary: Whether Tallyhook has stopped, or its books may be incomplete
      description: It is cheap, and answers while NATS or ClickHouse is down.
      responses:
        "200":
          description: The list is empty while all is well.
          content:
            application/json:
              schema:
                type: object
                required: [trouble]
                properties:
                  trouble: {$ref: "#/components/schemas/Troubles"}
        default: {$ref: "#/components/responses/Refused"}
  /api/v1/books:
    get:
      operationId: getBooks
      x-role: viewer
      summary: Whether NATS and ClickHouse hold the same books
      responses:
        "200":
          description: The verdict.
          content: {application/json: {schema: {$ref: "#/components/schemas/Books"}}}
        default: {$ref: "#/components/responses/Refused"}
  /api/v1/books/accept:
    post:
      operationId: acceptBooks
      x-role: administrator
      summary: Go on with NATS and ClickHouse as they are
      description: It mends nothing. Waiting events are then written, and refunds are taken again.
      parameters:
        - {name: verdict, in: query, required: true, description: The verdict that is accepted., schema: {type: string}}
      responses:
        "200":
          description: The new verdict.
          content: {application/json: {schema: {$ref: "#/components/schemas/Books"}}}
        "409": {$ref: "#/components/responses/Refused"}
        default: {$ref: "#/components/responses/Refused"}
  /api/v1/audit:
    post:
      operationId: audit
      x-role: administrator
      summary: Check the books against the raw payloads and the refund ledger
      description: Audits, backups, restores and erasures take turns. Each stops if the client goes away.
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              additionalProperties: false
              properties:
                since: {type: string, format: date-time, description: Of arrival.}
                until: {type: string, format: date-time, description: Not included.}
                repair: {type: boolean, description: Mend what can be mended.}
                accept_losses: {type: boolean, description: "With `repair`: delete detached parts, and stop reporting rows whose payloads are lost."}
      responses:
        "200":
          description: Progress, every second. The last line has `result` or `error`.
          content:
            application/x-ndjson:
              schema:
                type: object
                properties:
                  progress: {$ref: "#/components/schemas/Step"}
                  result: {$ref: "#/components/schemas/AuditReport"}
                  error: {$ref: "#/components/schemas/Problem"}
        default: {$ref: "#/components/responses/Refused"}
  /api/v1/backup:
    post:
      operationId: backup
      x-role: administrator
      summary: Make an archive of the books
      description: An archive that was cut short fails the check of `/restore`.
      responses:
        "200":
          description: The archive.
          content: {application/octet-stream: {schema: {type: string, format: binary}}}
        "409": {$ref: "#/components/responses/Refused"}
        default: {$ref: "#/components/responses/Refused"}
  /api/v1/restore:
    post:
      operationId: restore
      x-role: administrator
      summary: Check an archive, or restore it
      description: Send the archive twice. Without `checksum`, it is checked against itself and this installation, and nothing changes. A restore is safe to repeat.
      parameters:
        - {name: checksum, in: query, description: The one that the check gave., schema: {type: string}}
      requestBody:
        required: true
        content: {application/octet-stream: {schema: {type: string, format: binary}}}
      responses:
        "200":
          description: Progress, every second. The last line has `result` or `error`.
          content:
            application/x-ndjson:
              schema:
                type: object
                properties:
                  progress: {$ref: "#/components/schemas/Step"}
                  result: {$ref: "#/components/schemas/Restored"}
                  error: {$ref: "#/components/schemas/Problem"}
        "409": {$ref: "#/components/responses/Refused"}
        default: {$ref: "#/components/responses/Refused"}
  /api/v1/erase:
    post:
      operationId: erase
      x-role: administrator
      summary: Remove one person's data, and keep the money
      description: It cannot be undone, and is safe to repeat.
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              additionalProperties: false
              required: [email]
              properties:
                email: {type: string}
                dry_run: {type: boolean, description: Only count what would go.}
      responses:
        "200":
          description: Progress, every second. The last line has `result` or `error`.
          content:
            application/x-ndjson:
              schema:
                type: object
                properties:
                  progress: {$ref: "#/components/schemas/Step"}
                  result: {$ref: "#/components/schemas/Erasure"}
                  error: {$ref: "#/components/schemas/Problem"}
        "409": {$ref: "#/components/responses/Refused"}
        default: {$ref: "#/components/responses/Refused"}
  /api/v1/doctor:
    get:
      operationId: getDiagnosis
      x-role: administrator
      summary: Check the configuration and the credentials
      description: It calls the providers, so do not poll it.
      responses:
        "200":
          description: Every check, in a fixed order.
          content: {application/json: {schema: {$ref: "#/components/schemas/Diagnosis"}}}
        default: {$ref: "#/components/responses/Refused"}
  /api/v1/deliveries:
    get:
      operationId: getDeliveries
      x-role: administrator
      summary: The events that an id names, with their bodies
      parameters:
        - {name: id, in: query, required: true, description: "An event key, or the id of an order, program or payment.", schema: {type: string}}
        - {name: source, in: query, schema: {type: string}}
      responses:
        "200":
          description: Newest first.
          content:
            application/json:
              schema:
                type: object
                required: [deliveries, more]
                properties:
                  deliveries: {type: array, items: {$ref: "#/components/schemas/Delivery"}}
                  more: {type: boolean, description: Older events match too.}
        "404":
          description: "`not_found`: no event matches."
          content: &problem {application/json: {schema: {$ref: "#/components/schemas/Problem"}}}
        "503":
          description: "`busy`: other large answers left no room for this one within a minute. Or `unavailable`."
          content: *problem
        default: {$ref: "#/components/responses/Refused"}
  /api/v1/replay:
    post:
      operationId: replay
      x-role: administrator
      summary: Process stored events again
      description: It is safe to repeat, and stops if the client goes away. Several replays take turns.
      requestBody:
        required: true
        content: {application/json: {schema: {$ref: "#/components/schemas/ReplayRequest"}}}
      responses:
        "200":
          description: Progress. The last line has `done` or `error`.
          content: {application/x-ndjson: {schema: {$ref: "#/components/schemas/ReplayLine"}}}
        default: {$ref: "#/components/responses/Refused"}

  /api/v1/statements:
    post:
      operationId: importStatement
      x-role: finance
      summary: Import one of Uber's transaction files
      description: It is safe to repeat. Of a file that cannot be read, nothing is imported. The view `statements` lists the imported files.
      parameters: &uploadParameters
        - name: organization
          in: query
          description: By default, the one known organization, or the one whose orders the file names.
          schema: {type: string}
        - {name: environment, in: query, schema: {type: string, enum: [production, sandbox], default: production}}
        - {name: date_order, in: query, description: For a file that leaves it open., schema: {type: string, enum: [dmy, mdy, ymd]}}
        - {name: decimal_mark, in: query, description: For a file that leaves it open., schema: {type: string, enum: [point, comma]}}
        - name: column
          in: query
          description: "`MEANING=HEADER`, for a column that is not recognized. An import remembers it for later files."
          schema: {type: array, items: {type: string}}
        - {name: file_name, in: query, description: Shown in the view `statements`., schema: {type: string}}
        - {name: force, in: query, description: Import the file in spite of conflicts., schema: {type: boolean}}
      requestBody: &upload
        required: true
        description: A CSV file of at most 1 GiB, or an .xlsx workbook of at most 32 MiB.
        content: {application/octet-stream: {schema: {type: string, format: binary}}}
      responses:
        "200":
          description: Progress. The last line has `result`, once the lines can be queried, or `error`.
          content: &uploadSteps
            application/x-ndjson:
              schema:
                type: object
                properties:
                  progress: {$ref: "#/components/schemas/Step"}
                  result: {$ref: "#/components/schemas/Statement"}
                  error: {$ref: "#/components/schemas/Problem"}
        "400": &badUpload
          description: "`bad_statement`: the message names the fault of the file, and `statement` its unread columns if one is missing. Or `bad_request`."
          content: &refusedUpload
            application/json:
              schema:
                type: object
                required: [code, message]
                properties:
                  code: {type: string}
                  message: {type: string}
                  statement: {$ref: "#/components/schemas/Statement"}
        "409":
          description: "`conflicting_statement`: an earlier file has some of the transactions with other amounts or times."
          content: *refusedUpload
        default: {$ref: "#/components/responses/Refused"}
  /api/v1/statement-previews:
    post:
      operationId: previewStatement
      x-role: finance
      summary: Say what importing a file would do, and store nothing
      parameters: *uploadParameters
      requestBody: *upload
      responses:
        "200":
          description: One line with `result`.
          content: *uploadSteps
        "400": *badUpload
        default: {$ref: "#/components/responses/Refused"}
  /api/v1/statements/{id}:
    delete:
      operationId: removeStatement
      x-role: finance
      summary: Undo the import of a file
      description: Lines that another file holds stay, and so do receipts.
      parameters:
        - {name: id, in: path, required: true, schema: {type: string}}
      responses:
        "200":
          description: The views no longer have the file.
          content:
            application/json:
              schema:
                type: object
                required: [statement_id, file_name, lines, removed_lines]
                properties:
                  statement_id: {type: string}
                  file_name: {type: string}
                  lines: {type: integer}
                  removed_lines: {type: integer, description: Other files hold the rest.}
        default: {$ref: "#/components/responses/Refused"}
  /api/v1/reconciliations:
    post:
      operationId: reconcile
      x-role: finance
      summary: Fetch the receipts that imported files call for, and report on those files
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [statement_ids]
              properties:
                statement_ids: {type: array, items: {type: string}}
                no_fetch: {type: boolean, description: Leave Uber's API alone.}
                wait_seconds: {type: integer, minimum: 0, maximum: 86400, description: The longest wait for receipts. The fetches go on after it.}
      responses:
        "200":
          description: Progress. The last line has `result` or `error`.
          content:
            application/x-ndjson:
              schema:
                type: object
                properties:
                  progress: {$ref: "#/components/schemas/Step"}
                  result: {$ref: "#/components/schemas/Reconciliation"}
                  error: {$ref: "#/components/schemas/Problem"}
        default: {$ref: "#/components/responses/Refused"}

  /api/v1/differences/explain:
    post:
      operationId: explainDifferences
      x-role: finance
      summary: Explain the differences of some orders
      description: Either all are explained, or none. An explanation lapses when one of the order's two amounts changes.
      requestBody: &differencesRequest
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [order_ids]
              properties:
                order_ids: {type: array, items: {type: string}}
                note: {type: string, description: Needed to explain.}
                environment: {type: string, enum: [production, sandbox], default: production}
      responses: &differencesChanged
        "200":
          description: The views show the change.
          content: {application/json: {schema: {type: object, required: [orders], properties: {orders: {type: integer}}}}}
        default: {$ref: "#/components/responses/Refused"}
  /api/v1/differences/reopen:
    post:
      operationId: reopenDifferences
      x-role: finance
      summary: Take back the explanations of some orders
      requestBody: *differencesRequest
      responses: *differencesChanged
  /api/v1/months/{month}:
    parameters: &monthParameters
      - {name: month, in: path, required: true, description: In UTC., schema: {type: string}, example: 2026-11}
      - {name: organization, in: query, description: Needed if there are several. `none` names statements without one., schema: {type: string}}
      - {name: environment, in: query, schema: {type: string, enum: [production, sandbox], default: production}}
    get:
      operationId: getMonth
      x-role: viewer
      summary: What is left to do in a month, and the bridge from its statement to its spend
      responses:
        "200": &month
          description: The month as it is now.
          content: {application/json: {schema: {$ref: "#/components/schemas/Month"}}}
        default: {$ref: "#/components/responses/Refused"}
  /api/v1/months/{month}/close:
    parameters: *monthParameters
    post:
      operationId: closeMonth
      x-role: finance
      summary: Close a month, which fixes its journal
      requestBody: &monthRequest
        required: true
        content:
          application/json:
            schema:
              type: object
              properties:
                note: {type: string}
                force: {type: boolean, description: Close although something is left to do.}
      responses:
        "200": *month
        "409":
          description: The month is closed already, or something is left to do (`month_not_ready`).
          content: {application/json: {schema: {$ref: "#/components/schemas/Problem"}}}
        default: {$ref: "#/components/responses/Refused"}
  /api/v1/months/{month}/reopen:
    parameters: *monthParameters
    post:
      operationId: reopenMonth
      x-role: finance
      summary: Reopen a closed month
      requestBody: *monthRequest
      responses:
        "200": *month
        default: {$ref: "#/components/responses/Refused"}
  /api/v1/months/{month}/journal:
    parameters: *monthParameters
    post:
      operationId: exportJournal
      x-role: finance
      summary: The month's journal as a file
      parameters:
        - {name: format, in: query, schema: {type: string, enum: [csv, xlsx], default: csv}}
      requestBody: &accountsFile
        description: An accounts file of at most 1 MiB, or nothing for the default accounts.
        content: {application/octet-stream: {schema: {type: string, format: binary}}}
      responses:
        "200":
          description: The whole journal. The file name of an open month's ends in -draft.
          content:
            text/csv: {schema: {type: string}}
            application/vnd.openxmlformats-officedocument.spreadsheetml.sheet: {schema: {type: string, format: binary}}
        default: {$ref: "#/components/responses/Refused"}
  /api/v1/months/{month}/journal-summary:
    parameters: *monthParameters
    post:
      operationId: summarizeJournal
      x-role: finance
      summary: The totals of the month's journal, by account
      requestBody: *accountsFile
      responses:
        "200":
          description: The totals.
          content:
            application/json:
              schema:
                type: object
                required: [closed, entries, accounts, unmapped_codes]
                properties:
                  closed: {type: boolean}
                  entries: {type: integer}
                  unmapped_codes: {type: array, items: {type: string}, description: Expense codes that the accounts file gives no account.}
                  accounts:
                    type: array
                    items:
                      type: object
                      required: [account, currency, debit, credit]
                      properties:
                        account: {type: string}
                        currency: {type: string}
                        debit: &decimalText {type: string, description: An exact decimal number.}
                        credit: *decimalText
        default: {$ref: "#/components/responses/Refused"}
  /api/v1/refunds:
    get:
      operationId: listRefunds
      x-role: viewer
      summary: Uber Pay refunds, oldest first
      parameters:
        - {name: status, in: query, schema: {$ref: "#/components/schemas/RefundStatus"}}
        - {name: environment, in: query, schema: {$ref: "#/components/schemas/Environment"}}
        - {name: limit, in: query, schema: {type: integer, minimum: 1, maximum: 1000, default: 100}}
        - {name: after, in: query, description: The `next` of the page before., schema: {type: string}}
      responses:
        "200":
          description: A page. Any but the last can be short, or even empty.
          content:
            application/json:
              schema:
                type: object
                required: [refunds]
                properties:
                  refunds: {type: array, items: {$ref: "#/components/schemas/Refund"}}
                  next: {type: string, description: Absent on the last page.}
        default: {$ref: "#/components/responses/Refused"}
  /api/v1/refunds/register:
    post:
      operationId: registerPayment
      x-role: administrator
      summary: Record the amount that the refunds of a payment may add up to
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [reference, amount, currency]
              properties:
                reference: {type: string, description: What Uber sends as original_merchant_reference.}
                amount: {oneOf: [{type: number}, {type: string}]}
                currency: {type: string}
                replace: {type: boolean, description: Allow a change to an earlier registration.}
      responses:
        "200":
          description: The payment in the ledger.
          content:
            application/json:
              schema:
                type: object
                required: [reference, amount, currency, refunded]
                properties:
                  reference: {type: string}
                  amount: {type: number}
                  currency: {type: string}
                  refunded: {type: number, description: Its pending and succeeded refunds.}
                  problem: {type: string, description: Set if earlier refunds exceed it or are in another currency.}
        "409":
          description: "`already_registered`: the reference has another amount or currency."
          content: *problem
        default: {$ref: "#/components/responses/Refused"}
  /api/v1/refunds/settle:
    post:
      operationId: settleRefund
      x-role: administrator
      summary: Record the result of a refund, which Uber is then told
      description: It is safe to repeat.
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [refund_id, status]
              properties:
                refund_id: {type: string}
                status: {type: string, enum: [succeeded, failed]}
                reason: {type: string, maxLength: 256, description: Only with failed.}
      responses:
        "200": {$ref: "#/components/responses/Refund"}
        "404": {$ref: "#/components/responses/UnknownRefund"}
        "409":
          description: "`already_failed`: a failure is final."
          content: *problem
        default: {$ref: "#/components/responses/Refused"}
  /api/v1/refunds/find:
    get:
      operationId: findRefund
      x-role: viewer
      summary: One refund as the ledger has it now, with the answer to Uber's find-transaction
      parameters:
        - {name: id, in: query, required: true, schema: {type: string}, description: Uber's id of the refund.}
      responses:
        "200":
          description: The refund.
          content:
            application/json:
              schema:
                type: object
                required: [refund, find_transaction]
                properties:
                  refund: {$ref: "#/components/schemas/Refund"}
                  find_transaction:
                    description: In the words of Uber Pay 1.4, to be passed on as it is.
                    type: object
                    required: [id, merchant_reference, status, amount]
                    properties:
                      id: {type: string}
                      merchant_reference: {type: string}
                      status: {type: string, enum: [PENDING, CONFIRMED, REJECTED]}
                      amount:
                        type: object
                        required: [value, currency]
                        properties:
                          value: {type: integer, format: int64, description: In hundred-thousandths.}
                          currency: {type: string}
                      confirmed_at: {$ref: "#/components/schemas/Time"}
        "404": {$ref: "#/components/responses/UnknownRefund"}
        default: {$ref: "#/components/responses/Refused"}
  /api/v1/refunds/resend:
    post:
      operationId: resendRefund
      x-role: administrator
      summary: Tell Uber a result again, after it refused or the retries ran out
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [refund_id]
              properties:
                refund_id: {type: string}
      responses:
        "200": {$ref: "#/components/responses/Refund"}
        "404": {$ref: "#/components/responses/UnknownRefund"}
        "409":
          description: "`not_settled` or `already_delivered`."
          content: *problem
        default: {$ref: "#/components/responses/Refused"}

  /api/v1/vouchers/programs:
    post:
      operationId: createVoucherProgram
      x-role: administrator
      summary: Create a voucher program at Uber
      description: It commits money, and a second request creates a second program.
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [organization_id, program]
              properties:
                organization_id: {type: string}
                sandbox: {type: boolean}
                program: {type: object, description: In Uber's field names.}
      responses:
        "201":
          description: The program exists.
          content:
            application/json:
              schema:
                type: object
                required: [program_id, environment]
                properties:
                  program_id: {type: string}
                  environment: {$ref: "#/components/schemas/Environment"}
                  code_text: {type: string, description: "Only for a single code. It is worth money, and stored nowhere."}
                  code_link: {type: string}
                  warning: {type: string, description: Set if the program could not be queued for the view voucher_programs.}
        "400":
          description: "`invalid_program` or `bad_request`. Nothing was sent."
          content: *problem
        "502":
          description: "`not_created`: it is safe to send again. `outcome_unknown`: search before you do."
          content: *problem
        default: {$ref: "#/components/responses/Refused"}
  /api/v1/vouchers/search:
    post:
      operationId: searchVoucherPrograms
      x-role: administrator
      summary: Ask Uber for an organization's programs
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [organization_id]
              properties:
                organization_id: {type: string}
                sandbox: {type: boolean}
      responses:
        "200":
          description: Newest first. Nothing is stored.
          content:
            application/json:
              schema:
                type: object
                required: [programs]
                properties:
                  programs: {type: array, items: {$ref: "#/components/schemas/VoucherListing"}}
        "502":
          description: "`search_failed`: Uber gave no complete list."
          content: *problem
        default: {$ref: "#/components/responses/Refused"}
  /api/v1/vouchers/codes:
    post:
      operationId: listVoucherCodes
      x-role: administrator
      summary: Ask Uber for the codes of a program, with their usage
      requestBody: &voucherProgram
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [organization_id, program_id]
              properties:
                organization_id: {type: string}
                sandbox: {type: boolean}
                program_id: {type: string}
      responses:
        "200":
          description: The codes are worth money. They are neither stored nor logged.
          content:
            application/json:
              schema:
                type: object
                required: [codes]
                properties:
                  codes: {type: array, items: {$ref: "#/components/schemas/VoucherCode"}}
                  problem: {type: string, description: "Set if Uber listed fewer codes than the program has, or a value could not be read."}
        "502":
          description: "`codes_failed`: Uber gave no list of codes."
          content: *problem
        default: {$ref: "#/components/responses/Refused"}
  /api/v1/vouchers/cancel:
    post:
      operationId: cancelVoucherProgram
      x-role: administrator
      summary: Cancel a voucher program at Uber
      description: It cannot be undone. It is safe to repeat.
      requestBody: *voucherProgram
      responses:
        "200":
          description: The program is canceled.
          content:
            application/json:
              schema:
                type: object
                required: [environment]
                properties:
                  environment: {$ref: "#/components/schemas/Environment"}
                  warning: {type: string, description: Set if the change could not be queued for the view voucher_programs.}
        "502":
          description: "`not_canceled`: Uber refused the request or never got it. `outcome_unknown`: send it again."
          content: *problem
        default: {$ref: "#/components/responses/Refused"}

components:
  securitySchemes:
    token:
      type: http
      scheme: bearer
      description: TALLYHOOK_CONSOLE_TOKEN or a named token. Only a console on loopback can be without one.

  responses:
    Text:
      description: Plain text.
      content: {text/plain: {schema: {type: string}}}
    Refused:
      description: |
        400 `bad_request`; 401 `wrong_token`; 403 `foreign_host` or `cross_site`; 413 `too_large` (1 MiB for JSON);
        503 `unavailable`, when NATS or ClickHouse does not answer.
      content: *problem
    BadQuery:
      description: "`query_failed`, with ClickHouse's message, or `bad_request`."
      content: *problem
    UnknownPanel:
      description: "`unknown_panel`."
      content: *problem
    UnknownRefund:
      description: "`unknown_refund`."
      content: *problem
    Refund:
      description: The refund as it is now.
      content: {application/json: {schema: {$ref: "#/components/schemas/Refund"}}}
    Rows:
      description: A line with `columns`, a line for each `row`, then `done` or `error`.
      content:
        application/x-ndjson:
          schema:
            type: object
            minProperties: 1
            maxProperties: 2
            properties:
              columns:
                type: array
                items:
                  type: object
                  required: [name, type]
                  properties:
                    name: {type: string}
                    type: {type: string, description: ClickHouse's name of the type.}
              row: {type: array, items: {nullable: true}}
              totals: {type: array, items: {nullable: true}, description: The row of WITH TOTALS. It comes only with `done`.}
              done: {type: boolean}
              error: {$ref: "#/components/schemas/Problem"}

  schemas:
    Environment: {type: string, enum: [production, sandbox]}
    RefundStatus: {type: string, enum: [pending, succeeded, failed]}
    Time: {type: string, format: date-time}
    OptionalTime: {type: string, format: date-time, nullable: true}
    OptionalCount: {type: integer, minimum: 0, nullable: true}
    DecimalText: {type: string, pattern: '^-?\d+(\.\d+)?$'}
    OptionalDecimalText: {type: string, pattern: '^-?\d+(\.\d+)?$', nullable: true}
    Problem:
      type: object
      required: [code, message]
      properties:
        code: {type: string, description: For programs.}
        message: {type: string, description: For people.}
        sign_in_url: {type: string, description: "With a 401, if single sign-on is on."}

    Catalog:
      type: object
      required: [pages, parameters, simulated]
      properties:
        simulated: {type: boolean, description: The books are a demo's.}
        pages:
          type: array
          items:
            type: object
            required: [id, title, description, panels]
            properties:
              id: {type: string}
              title: {type: string}
              description: {type: string}
              parent: {type: string, description: "The page that leads to this one, which is then not in the menu."}
              first_steps: {type: string, description: How to get data for the page.}
              currencies: {type: string, description: The id of the panel that lists the page's currencies.}
              panels: {type: array, items: {$ref: "#/components/schemas/Panel"}}
        parameters:
          type: array
          items:
            type: object
            required: [name, type, label, default]
            properties:
              name: {type: string}
              type: {type: string, enum: [DateTime, String]}
              label: {type: string}
              default: {type: string}
              options: {type: array, items: {type: string}}
    Panel:
      type: object
      required: [id, title, kind, description, parameters, width]
      properties:
        id: {type: string}
        title: {type: string}
        kind: {type: string, enum: [figures, timeline, ranking, table, list, sums, record]}
        description: {type: string}
        parameters: {type: array, items: {type: string}}
        width: {type: integer, minimum: 1, maximum: 12}
        limit: {type: integer, description: The most rows that it shows.}
        warnings: {type: array, items: {type: string}, description: Columns that call for attention unless they are zero.}
        hide_zero: {type: array, items: {type: string}, description: Columns that are left out while they are zero or empty.}
        leads_to: {type: string, description: The page that lists what is behind the figures.}
        empty: {type: string, description: What to say when there are no rows. `hide` hides the panel instead.}

    Status:
      type: object
      required: [checked_at, sources, streams, receipts_without_amount, refused_calls, trouble, errors]
      properties:
        checked_at: {$ref: "#/components/schemas/Time"}
        sources:
          type: array
          items:
            type: object
            required: [source, last_event_at, stored, pending, ignored, dead, backlog_batches, oldest_wait_seconds]
            properties:
              source: {type: string}
              last_event_at: {$ref: "#/components/schemas/OptionalTime"}
              stored: {$ref: "#/components/schemas/OptionalCount"}
              pending: {$ref: "#/components/schemas/OptionalCount"}
              ignored: {$ref: "#/components/schemas/OptionalCount"}
              dead: {$ref: "#/components/schemas/OptionalCount"}
              backlog_batches: {$ref: "#/components/schemas/OptionalCount"}
              oldest_wait_seconds: {$ref: "#/components/schemas/OptionalCount"}
        streams:
          type: array
          items:
            type: object
            required: [stream, batches, bytes, max_bytes]
            properties:
              stream: {type: string}
              batches: {type: integer, description: Each holds one event or more.}
              bytes: {type: integer}
              max_bytes: {type: integer, description: 0 without a limit.}
        receipts_without_amount: {$ref: "#/components/schemas/OptionalCount"}
        refused_calls:
          type: array
          description: Calls to ingest that were not stored, and were last seen within 24 hours. Those of the providers' routes come first.
          items:
            type: object
            required: [method, path, reason, detail, count, last_at]
            properties:
              method: {type: string}
              path: {type: string, description: It has <token> or <hidden> in place of anything that may be a secret.}
              reason: {type: string, description: "The code of the answer, such as wrong_signature, source_off or no_route."}
              detail: {type: string}
              count: {type: integer}
              last_at: {$ref: "#/components/schemas/Time"}
        trouble: {$ref: "#/components/schemas/Troubles"}
        errors: {type: array, items: {type: string}, description: One for each server that did not answer.}
    Books:
      type: object
      required: [id, verdict, detail, advice]
      properties:
        id: {type: string}
        verdict: {type: string, enum: [match, new, foreign, clickhouse_empty, nats_empty, clickhouse_older, nats_older, restoring]}
        detail: {type: string, description: Empty if nothing is wrong.}
        advice: {type: string}
    Troubles:
      type: array
      items:
        type: object
        required: [name, detail, advice, since]
        properties:
          name: {type: string, description: The name of the failed check in the diagnosis.}
          detail: {type: string}
          advice: {type: string}
          since: {$ref: "#/components/schemas/Time"}
    Diagnosis:
      type: object
      required: [checks]
      properties:
        checks:
          type: array
          items:
            type: object
            required: [name, result, detail, advice]
            properties:
              name: {type: string, example: nats_fsync}
              result: {type: string, enum: [ok, warning, failed, unknown, "off"]}
              detail: {type: string}
              advice: {type: string}
    Delivery:
      type: object
      required: [source, event_key, event_type, subject_id, environment, received_at, updated_at, state, reason, attempts, copies, omitted_payloads]
      properties:
        source: {type: string}
        event_key: {type: string}
        event_type: {type: string}
        subject_id: {type: string}
        environment: {type: string}
        received_at: {$ref: "#/components/schemas/Time"}
        updated_at: {$ref: "#/components/schemas/Time"}
        state: {type: string, enum: [pending, stored, ignored, dead]}
        reason: {type: string}
        attempts: {type: integer, description: How often the provider's API was asked.}
        copies:
          description: Each arrival of the event, oldest first. Voucher codes are masked.
          type: array
          items:
            type: object
            required: [received_at, body, resources]
            properties:
              received_at: {$ref: "#/components/schemas/Time"}
              body: {type: string}
              resources:
                description: The answers of the provider's API.
                type: array
                items:
                  type: object
                  required: [fetched_at, body]
                  properties:
                    fetched_at: {$ref: "#/components/schemas/Time"}
                    body: {type: string}
        omitted_payloads: {type: integer, description: Older ones that were left out to keep the answer small.}
    ReplayRequest:
      description: The selectors narrow each other, and one at least is needed.
      type: object
      properties:
        all: {type: boolean, description: Goes with no other selector.}
        dead: {type: boolean}
        keys: {type: array, items: {type: string}}
        source: {type: string}
        since: {type: string, format: date-time, description: Of arrival.}
        until: {type: string, format: date-time, description: Not included.}
        refetch: {type: boolean, description: "Ask the provider's API again, in place of using its stored answers."}
    Step:
      type: object
      required: [name, done, total]
      properties:
        name: {type: string}
        done: {type: integer}
        total: {type: integer, description: 0 if the step has nothing to count.}
    AuditReport:
      type: object
      required: [whole, payloads, findings, notes]
      properties:
        whole: {type: boolean, description: No finding is `mendable` or `unmendable`.}
        payloads: {type: integer, description: The raw payloads that facts were derived from.}
        notes: {type: array, items: {type: string}, description: What the audit could not cover.}
        findings:
          type: array
          items:
            type: object
            required: [kind, place, count, detail, state]
            properties:
              kind: {type: string, enum: [missing, different, no_payload, detached_part, stranded, out_of_step]}
              place: {type: string, description: "A table of tallyhook_store, or `ledger` or `stores`."}
              count: {type: integer}
              detail: {type: string}
              examples: {type: array, items: {type: string}}
              state: {type: string, enum: [mendable, unmendable, mended, accepted]}
              advice: {type: string}
              amounts:
                type: array
                items:
                  type: object
                  required: [currency, due, stored]
                  properties:
                    currency: {type: string}
                    due: {type: number, description: The sum of the rows as they should be.}
                    stored: {type: number, description: Their sum as they were found.}
    Restored:
      type: object
      required: [archive]
      properties:
        audit: {$ref: "#/components/schemas/AuditReport"}
        archive:
          type: object
          required: [created_at, books_id, rows, bucket_entries, queued_batches, bytes, checksum]
          properties:
            created_at: {type: string, format: date-time, description: Everything that was acknowledged before it is in the archive.}
            books_id: {type: string}
            rows: {type: integer}
            bucket_entries: {type: integer, description: Of the refund ledger and the other buckets in NATS.}
            queued_batches: {type: integer}
            bytes: {type: integer}
            checksum: {type: string}
    Erasure:
      type: object
      required: [dry_run, names, employee_ids, orders, payments, places, notes]
      properties:
        dry_run: {type: boolean}
        names: {type: array, items: {type: string}, description: Only in a dry run.}
        employee_ids: {type: array, items: {type: string}, description: Only in a dry run.}
        orders: {type: integer}
        payments: {type: integer}
        notes: {type: array, items: {type: string}}
        places:
          type: array
          items:
            type: object
            required: [place, rows]
            properties:
              place: {type: string, description: "A table of tallyhook_store, or `ledger`."}
              rows: {type: integer}
    ReplayLine:
      type: object
      required: [replayed, skipped, percent]
      properties:
        replayed: {type: integer, description: Events that are in the inbox again. Their rows follow shortly.}
        skipped: {type: integer, description: Selected events that cannot be replayed.}
        expired_before: {type: string, format: date-time, description: Set if the selection reaches back to a time whose payloads have expired.}
        percent: {type: integer}
        waiting: {type: string, description: Why the replay stands still.}
        done: {type: boolean}
        error: {$ref: "#/components/schemas/Problem"}

    Statement:
      type: object
      required: [id, organization_id, environment, lines, new_lines]
      properties:
        id: {type: string, description: The same for all files with the same transactions. Empty if there are none.}
        organization_id: {type: string}
        environment: {$ref: "#/components/schemas/Environment"}
        lines: {type: integer}
        new_lines: {type: integer}
        first_booked_at: {$ref: "#/components/schemas/Time"}
        last_booked_at: {$ref: "#/components/schemas/Time"}
        notes: {type: array, items: {type: string}}
        preview:
          description: The file's lines against the books as they were before it.
          type: array
          items:
            type: object
            required: [currency, new, known, conflicting]
            properties:
              currency: {type: string}
              new: &lineTotal
                type: object
                required: [lines, amount]
                properties:
                  lines: {type: integer}
                  amount: {$ref: "#/components/schemas/DecimalText"}
              known: *lineTotal
              conflicting: *lineTotal
        conflicts:
          description: The first 20.
          type: array
          items:
            type: object
            required: [line, order_id, transaction_type, here, earlier, earlier_statement_id, earlier_file_name]
            properties:
              line: {type: integer}
              order_id: {type: string}
              transaction_type: {type: string}
              here: &booking
                type: object
                required: [amount, currency, booked_at]
                properties:
                  amount: {$ref: "#/components/schemas/DecimalText"}
                  currency: {type: string}
                  booked_at: {$ref: "#/components/schemas/Time"}
              earlier: *booking
              earlier_statement_id: {type: string}
              earlier_file_name: {type: string}
        unread_columns:
          type: array
          items:
            type: object
            required: [header]
            properties:
              header: {type: string}
              examples: {type: array, items: {type: string}, description: Left out where they may be voucher codes.}
        meanings: {type: array, items: {type: string}, description: What an unread column can be chosen to mean.}
        missing_columns: {type: array, items: {type: string}, description: The meanings for want of which the file was refused.}
    Month:
      type: object
      required: [month, organization_id, environment, closed, checks, bridges, history]
      properties:
        month: {type: string}
        organization_id: {type: string}
        environment: {type: string}
        closed: {type: boolean}
        checks:
          description: Empty once the month is closed. Only `blocks` stops a close.
          type: array
          items:
            type: object
            required: [name, state, text]
            properties:
              name: {type: string}
              state: {type: string, enum: [done, advice, blocks]}
              text: {type: string}
        bridges:
          description: >-
            One for each currency. statement - fees - orders_of_other_months + billed_in_other_months + not_billed = spend,
            and statement + late_changes - booked_later = owed.
          type: array
          items:
            type: object
            properties:
              currency: {type: string}
              statement: *decimalText
              fees: *decimalText
              orders_of_other_months: *decimalText
              billed_in_other_months: *decimalText
              not_billed: *decimalText
              spend: *decimalText
              late_changes: *decimalText
              booked_later: *decimalText
              owed: *decimalText
        history:
          description: Closings and reopenings, oldest first.
          type: array
          items:
            type: object
            properties:
              at: {$ref: "#/components/schemas/Time"}
              reopened: {type: boolean}
              forced: {type: boolean}
              actor: {type: string}
              note: {type: string}
    Reconciliation:
      type: object
      required: [matches, currencies, differences, notes]
      properties:
        matches: {type: boolean}
        statements_only: {type: boolean, description: "There are no API credentials and no receipts, so there is nothing to review."}
        currencies:
          type: array
          items:
            type: object
            required: [currency, matched, recovered, still_missing, amount_differs, not_on_statement]
            properties:
              currency: {type: string}
              matched: {$ref: "#/components/schemas/Tally"}
              recovered: {$ref: "#/components/schemas/Tally"}
              still_missing: {$ref: "#/components/schemas/Tally"}
              amount_differs: {$ref: "#/components/schemas/Tally"}
              not_on_statement: {$ref: "#/components/schemas/Tally"}
              no_receipt_expected: {$ref: "#/components/schemas/Tally"}
              explained: {$ref: "#/components/schemas/Tally"}
        differences:
          description: The 20 largest of each verdict and currency.
          type: array
          items:
            type: object
            required: [order_id, verdict, currency, statement_amount, receipt_amount, reason]
            properties:
              order_id: {type: string}
              verdict: {type: string, enum: [missing_receipt, amount_differs, not_on_statement]}
              currency: {type: string}
              statement_amount: {$ref: "#/components/schemas/OptionalDecimalText"}
              receipt_amount: {$ref: "#/components/schemas/OptionalDecimalText"}
              reason: {type: string}
        notes: {type: array, items: {type: string}}
    Tally:
      type: object
      required: [orders, statement_amount, receipt_amount]
      properties:
        orders: {type: integer}
        statement_amount: {$ref: "#/components/schemas/DecimalText"}
        receipt_amount: {$ref: "#/components/schemas/DecimalText"}

    Refund:
      description: The columns of the view refunds.
      type: object
      required:
        [refund_id, merchant_reference, original_transaction_id, original_merchant_reference, amount, currency, status,
         description, failed_reason, requested_at, settled_at, callback_state, callback_problem, environment]
      properties:
        refund_id: {type: string}
        merchant_reference: {type: string}
        original_transaction_id: {type: string}
        original_merchant_reference: {type: string}
        amount: {type: number}
        currency: {type: string}
        status: {$ref: "#/components/schemas/RefundStatus"}
        description: {type: string}
        failed_reason: {type: string}
        requested_at: {$ref: "#/components/schemas/Time"}
        settled_at: {$ref: "#/components/schemas/OptionalTime"}
        callback_state: {type: string, enum: [none, pending, delivered, dead]}
        callback_problem: {type: string}
        environment: {$ref: "#/components/schemas/Environment"}
    VoucherCode:
      description: What Uber did not give is empty or null.
      type: object
      required: [code_id, code_text, redemption_link, max_redemptions, usage_count, usage_amount, currency, canceled_at]
      properties:
        code_id: {type: string}
        code_text: {type: string}
        redemption_link: {type: string}
        max_redemptions: {$ref: "#/components/schemas/OptionalCount"}
        usage_count: {$ref: "#/components/schemas/OptionalCount"}
        usage_amount: {type: number, nullable: true, description: In major units.}
        currency: {type: string}
        canceled_at: {$ref: "#/components/schemas/OptionalTime"}
    VoucherListing:
      description: What Uber did not give is empty or null.
      type: object
      required: [program_id, name, status, created_at, starts_at, ends_at, exposure, currency]
      properties:
        program_id: {type: string}
        name: {type: string}
        status: {type: string}
        created_at: {$ref: "#/components/schemas/OptionalTime"}
        starts_at: {$ref: "#/components/schemas/OptionalTime"}
        ends_at: {$ref: "#/components/schemas/OptionalTime"}
        exposure: {type: number, nullable: true}
        currency: {type: string}
