# yaml-language-server: $schema=./config.schema.json
#
# Every key, with its default unless a comment says otherwise. Only a target's name, type and address are
# required. Check a file with "statuspage validate". A saved change takes effect at once.
#
# Times:   interval: 90s (ms, s, m, h, d, w; also 1h30m or 5 minutes), or with the unit in the key: interval_minutes: 5
# Secrets: ${NAME}, ${NAME:-default} and ${file:/path} are replaced inside values. $${ is a literal ${
# Paths:   relative to this file

server:
  listen: "127.0.0.1:8088" # also "[::1]:8088", or ":8088" for every interface. Needs a restart
  # public_url: https://example.com/status # where links in mail lead, and the path that we are served under
  trusted_proxies: [127.0.0.1, "::1"] # addresses or ranges whose X-Forwarded-For and X-Forwarded-Host are believed
  brand_name: Status # in the page's heading and in mail subjects
  auto_refresh: 30s # how often an open page refreshes itself; 0s never
  max_event_streams: 200 # open pages that get changes pushed; the others poll
  basic_auth: # guards the default page. Both empty is off
    user: ""
    password: ""
    # htpasswd_file: visitors.htpasswd # more logins, as htpasswd writes them
  admin: # the login is for the console at /admin, and the token for the API and the commands
    user: ""
    password: ""
    token: ""

auth: # for a team. The roles are viewer, editor and admin
  users: [] # each: name, role, and password_hash (from "statuspage hash-password") or password
  tokens: [] # each: name, role, token
  # oidc:
  #   issuer: https://id.example.com
  #   client_id: statuspage
  #   client_secret: secret
  #   client_auth: post # or basic
  #   scopes: [openid, email, profile]
  #   groups_claim: groups # or a path, such as realm_access.roles
  #   tls: { ca_file: ca.pem } # and proxy, as for a target
  #   roles: { viewer: [staff], editor: [on-call], admin: [ann@example.com] }
  # proxy: # a reverse proxy that logs people in
  #   from: [127.0.0.1]
  #   user_header: Remote-User
  #   groups_header: Remote-Groups
  #   roles: { editor: [on-call] }

page:
  timezone: UTC # where the bars' days begin and end
  # description: Live status of our services.
  # logo: logo.svg # a file: the page loads nothing from another host
  # favicon: favicon.png # shown while all is well; otherwise the tab shows the status
  # home_url: https://example.com
  # accent_color: "#2563eb"
  # mail: { from: status@example.com, reply_to: help@example.com, footer: Example Ltd } # of the mail to subscribers
  # custom_css: theme.css # a file, or the rules themselves
  language: en
  languages: [] # further ones, such as [de, fr]; visitors get the one that their browser asks for
  # translations: { de: { description: Aktueller Status unserer Dienste. } }
  # texts: { en: { status.up: Working } } # your own wording
  # links: [{ title: Support, url: "https://example.com/help" }]
  groups: {} # such as { Platform: { folded: true, description: What the shop runs on } }
  embed_origins: [] # sites that may frame the page, show its banner and read the API, such as https://example.com
  cdn_cache: 0s # how long a CDN may keep public answers
  # show: { targets: [Website], groups: [Shop], tags: { team: web } } # by default all public targets

pages: [] # further pages, each with any key of page and these:
#  - id: staff
#    public_url: /staff # or https://staff.example.com
#    brand_name: Staff
#    access: login # or public, or { basic_auth: { user: guest, password: secret } }

scheduler:
  interval: 1m # at least 1s
  check_timeout: 10s # for a whole check, from the name lookup to the last byte
  recheck: 30s # the interval while a target is failing
  down_after_failures: 2 # failures in a row that make an outage
  up_after_successes: 1 # passes in a row that end it
  retention: 90d # how long single results are kept
  # canary: uplink # a target's id. While it fails too, other failures are no data

storage:
  # sqlite_path: data/statuspage.db # unset under systemd, it is in the state directory. Needs a restart
  history: 1830d # how long uptime, incidents and latency charts are kept
  # backup: { directory: backups, schedule: "0 3 * * *", keep: 7 } # only the directory is required

publish: [] # copies of a public page as plain files. Each may also have page, public_url and refresh (1m)
#  - { type: directory, path: /var/www/status }
#  - type: s3
#    bucket: status-mirror
#    endpoint: https://s3.example.com # by default Amazon's
#    region: us-east-1
#    prefix: status
#    access_key_id: id
#    secret_access_key: secret # it also takes tls and proxy, as a target does

# editable: data/edited.yaml # a second file, in which admins add targets and set the page's look from the console
# heartbeat: { url: "https://watcher.example.com/ping/token", interval: 1m } # called while we are healthy; it also takes tls and proxy

# standby: # two or more instances, of which one is active; see docs/standby.md
#   bucket: status-replica # a private one; it also takes endpoint, region and prefix, as a mirror does
#   access_key_id: key
#   secret_access_key: secret
#   address: http://127.0.0.1:8088 # where the other instances reach this one
#   takeover_after: 30s # how long the active instance may be silent
#   litestream: litestream # the program

notifier:
  enabled: false # by default true when there is a recipient or a channel; false silences alerts
  down_threshold: 5m # downtime before the DOWN; 0s is at once
  degraded_threshold: 30m # a NOTICE and an incident once a target has been degraded for this long; or off
  group_wait: 10s # alerts that fall due within this time share a message
  group_interval: 1m # the least time between two messages to a channel
  # proxy: http://proxy.example.com:3128 # for the channels that use HTTP
  smtp: # no defaults but the port. Try it with "statuspage notify test"
    host: 127.0.0.1
    port: 587
    username: alerts@example.com
    password: ${SMTP_PASSWORD:-change-me}
    from: Status <alerts@example.com>
    to: [ops@example.com] # these are the channel named "email"
    # tls: starttls # or implicit, or none. Unset: implicit on port 465, else STARTTLS when offered
    # ca_file: relay-ca.pem # for a server whose certificate you issued yourself
    # verify: true # and cert_file, key_file, server_name and legacy, as under a target's tls
    # oauth2: # in place of the password
    #   token_url: https://login.example.com/token
    #   client_id: statuspage
    #   client_secret: ${SMTP_CLIENT_SECRET}
    #   refresh_token: ${SMTP_REFRESH_TOKEN} # without it, the client logs in as itself
    #   scopes: [mail.send]
    # helo: status.example.com # our name in the greeting
  channels: # none by default. docs/channels.md has the set-up of each
    - name: chat
      type: slack # discord and teams take the same key
      url: ${SLACK_URL:-http://127.0.0.1:8080/slack}
      down_threshold: 0s # replaces the default. Where a target sets one too, the longer holds
      # remind_every: 1h # repeats an open DOWN. There are no reminders by default
      # proxy: false # or a URL. It replaces notifier.proxy
      # tls: { ca_file: ca.pem } # as for a target
    # - { name: managers, type: email, to: [cto@example.com] }
    # - { name: phone, type: telegram, token: "123456:ABC-def", chat_id: -1001234567890, thread_id: 7 }
    # - { name: pager, type: pagerduty, routing_key: "${PAGERDUTY_KEY}" }
    # - { name: push, type: ntfy, url: "https://ntfy.sh", topic: acme-7f3k9q, token: "${NTFY_TOKEN}" }
    # - { name: gotify, type: gotify, url: "https://gotify.example.com", token: "${GOTIFY_TOKEN}" }
    # - { name: pushover, type: pushover, token: "${PUSHOVER_TOKEN}", user: "${PUSHOVER_USER}" }
    # - { name: room, type: matrix, url: "https://matrix.example.com", token: "${MATRIX_TOKEN}", room: "!abc:example.com" }
    # - { name: signal, type: apprise, urls: ["${SIGNAL_URL}"], program: apprise }
    # - { name: bot, type: webhook, url: "https://example.com/hook", headers: {}, secret: "${WEBHOOK_SECRET}" }
    # - { name: own, type: webhook, url: "https://example.com/say", method: PUT, body: '{"text": {{ subject | json }}}' }
    # - { name: sms, type: command, run: [./send-sms, --loud] }

incidents:
  open_after: 0s # how long an outage must last to open an incident; or off. Status and bars do not wait
  join_window: 5m # an outage joins an open incident that began within this time
  partial_weight: 0.3 # the share of a declared or signalled partial outage that counts as downtime
  relapse_window: 5m # a target that fails again within this time reopens its incident, and is unsteady
  stale_after: 4h # one NOTICE when an open incident that you wrote in has had no update for this long; or off
  approval: false # true: what one person writes is a draft until another publishes it
  templates: # none by default. They fill the console's form
    - name: checkout
      title: Checkout is failing
      message: We are looking into it.
      targets: { website: down } # or partial, or degraded; or a list of ids

subscribers: # customers who get incident updates
  enabled: false # needs a mail server and server.public_url
  kinds: [email] # what visitors may sign up with; also slack, teams, discord and webhook
  allow_networks: [] # ranges that are not public, and that their webhooks may point to
  # smtp: { host: bulk.example.com, from: news@example.com } # a relay of their own; notifier.smtp by default
  automatic: true # also mail automatic incidents, once past down_threshold
  mails_per_minute: 600
  # mails_per_day: 5000 # no limit by default
  connections: 2
  channels: [] # chat rooms that get these updates and never an alert, such as { name: customers, type: slack, url: … }

maintenance: # none by default. The console and the API can add more
  - title: Weekly patching
    message: Saving may pause for a moment. # Markdown
    targets: [Database, Cache] # ids; all by default
    schedule: "55 2 * * SUN" # or starts_at and ends_at, such as 2027-01-31 02:00
    duration: 20m
    timezone: Europe/Berlin # the page's by default
    notify: false # true by default: subscribers are mailed

cluster: # probes that check from other machines. Without it, no Redis is needed
  # redis_url: rediss://:${REDIS_PASSWORD}@redis.example.com:6380
  # tls: { ca_file: redis-ca.pem } # for a Redis whose certificate you issued yourself
  locations: [] # such as [frankfurt, virginia]. This machine is "hub"

# Top-level keys that start with x- are yours, for YAML anchors.
x-internal: &internal
  group: Platform
  interval: 2m

# The values below are examples.
targets:
  - name: Website # unique
    type: http
    url: http://127.0.0.1:8080/
    # Keys that every target has:
    id: website # in URLs and commands; the name by default. History follows it through a rename
    group: Storefront
    description: Shop and account pages
    # translations: { de: { name: Webseite, description: Shop und Konto, group: Laden } }
    tags: { team: web } # for filtering the API
    public: true # false hides it from visitors; you still get its alerts
    critical: true # false: its outage only degrades the overall status
    paused: false
    objective: 99.9 # for the budget in reports
    degraded_after: 2s # a slower pass is degraded
    down_after: 4s # a slower pass fails
    notify: [email, chat] # all channels by default
    depends_on: [Database] # ids. While one is down, this is listed under it and gets no DOWN of its own
    locations: [hub] # where it is checked from. It fails when more than half of those that answer say so
    # These override the defaults above:
    interval: 30s
    timeout: 5s
    recheck: 15s
    down_after_failures: 3
    up_after_successes: 2
    down_threshold: 3m
    degraded_threshold: 1h

  - name: Orders API
    type: http
    group: Storefront
    url: http://127.0.0.1:8080/api/health
    method: POST # GET by default
    headers:
      Content-Type: application/json
      Authorization: Bearer ${ORDERS_TOKEN:-change-me}
    body: '{"dry_run": true}'
    expect_status: [2xx, 401] # codes and ranges such as "200-299"; 200-399 by default
    expect_body: ready # text that must be there
    reject_body: maintenance # text that must not
    expect_json: # a JSONPath and a comparison
      $.status: ok
      $.queue.waiting: "< 100"
      $.error: { exists: false } # also matches, length, any, all and not
    value: $.queue.waiting # a number to record as the target's value
    # expect_text: OK # a comparison with the whole body
    # expect_length: "> 1000" # with the items of a JSON array, or the bytes of any other body
    # auth: { type: digest, username: monitor, password: "${ORDERS_PASSWORD}" } # or basic
    # auth: { type: oauth2, token_url: "https://login.example.com/token", client_id: a, client_secret: b, scopes: [read] }
    # resolver: 10.0.0.53 # the DNS server to ask; the system's by default
    # addresses: all # check every address of the URL's host name; if some fail, the outage is partial
    expect_url: /api/health # where redirects must end
    health_json: false # true: the body is a health document, and pass, warn or fail decides
    cert_warning: 14d # one NOTICE this long before the certificate ends; 0s is off
    cert_down: 2d # down with less than this left; off by default
    follow_redirects: true
    ip_family: any # or ipv4, or ipv6
    # proxy: http://proxy.example.com:3128
    tls:
      verify: true
      # ca_file: ca.pem
      # cert_file: client.pem # with key_file, for a server that asks who we are
      # key_file: client.key
      # server_name: api.example.com # the name to ask for and to verify
      legacy: false # true allows TLS 1.0, weak keys and weak ciphers

  - name: Login
    type: http_flow
    group: Storefront
    steps: # each takes the keys of http. Cookies last for the flow
      - name: log in
        url: http://127.0.0.1:8080/login
        method: POST
        save: { token: $.token, csrf: "header:X-CSRF-Token" }
        # save: { xsrf: "cookie:XSRF-TOKEN", field: "css:input[name=csrf]@value" }
      - name: orders
        url: http://127.0.0.1:8080/orders
        headers: { Authorization: "Bearer {{token}}" }

  - name: Live updates
    type: websocket
    group: Storefront
    url: ws://127.0.0.1:8080/live
    send: ping
    expect_body: pong

  - name: Payments provider
    type: vendor # another company's status page
    group: Storefront
    url: http://127.0.0.1:8080/their-status
    component: API # the whole page by default

  - name: Search
    <<: *internal
    type: grpc
    addr: 127.0.0.1:50051
    service: shop.Search # the whole server by default

  - name: Warehouse
    <<: *internal
    type: soap
    url: http://127.0.0.1:8080/stock
    soap_action: urn:stock/Ping
    # Without an envelope we send an empty Body, and a fault that blames us for it counts as up.
    soap_envelope: |
      <soap:Envelope xmlns:soap="http://schemas.xmlsoap.org/soap/envelope/">
        <soap:Body><Ping xmlns="urn:stock"/></soap:Body>
      </soap:Envelope>

  - name: Database
    <<: *internal
    type: postgres
    dsn: postgres://monitor@127.0.0.1:5432/shop?sslmode=prefer # or "host=… dbname=…", as for psql
    password: ${DB_PASSWORD:-change-me} # here it needs no percent-encoding
    query: SELECT count(*) FROM pg_stat_activity # SELECT 1 by default
    expect: "< 90" # compared with the first value
    degraded_unless: "< 70" # a stricter comparison; it also works without expect

  - name: Blog database
    <<: *internal
    type: mysql # MariaDB too. It takes the keys of postgres
    dsn: mysql://monitor@127.0.0.1:3306/blog

  - name: Cache
    <<: *internal
    type: redis
    addr: 127.0.0.1:6379 # or redis://…, or rediss://… for TLS
    password: ${REDIS_PASSWORD:-}
    db: 0
    expect_role: master # or replica

  - name: Job queue
    <<: *internal
    type: laravel_jobs
    dsn: host=127.0.0.1 dbname=shop user=monitor # or mysql://…, redis://…, sqlite:PATH
    password: ${DB_PASSWORD:-change-me}
    fail_threshold: 10 # down above this many failed jobs
    failed_window: 1h # count only these; all by default
    stale_reserved: 15m # down when a job is reserved for longer
    max_wait: 10m # down when a due job has waited longer
    queue: [default, mail] # all by default

  - name: Mail queue
    <<: *internal
    type: redis_queue # it takes the keys of redis too
    addr: 127.0.0.1:6379
    queue: mail
    kind: bullmq # or list, for Sidekiq, Celery or RQ
    prefix: bull
    max_waiting: 1000
    max_wait: 10m
    fail_threshold: 10

  - name: Mail relay
    type: tcp
    public: false
    addr: 127.0.0.1:25
    expect_body: "220 " # text that the server must send; "send" says something first
    schedule: "*/10 6-22 * * *" # a cron expression in place of the interval
    timezone: Europe/Berlin # of the schedule; the page's by default

  - name: Mail certificate
    type: tls
    public: false
    addr: 127.0.0.1:993 # port 443 by default
    cert_warning: 21d
    # starttls: imap # or smtp, pop3, postgres

  - name: Our domain
    type: domain # checked once a day
    public: false
    host: example.com
    warning: 30d # one NOTICE this long before it expires
    down_within: 3d # off by default
    rdap_url: http://127.0.0.1:8080/rdap # leave it out to find the registry through IANA's list
    # bootstrap_url: https://mirror.example.com/dns.json # a copy of that list

  - name: Name server
    <<: *internal
    type: dns
    host: example.com
    record: MX # A by default; also AAAA, CNAME, NS, PTR, SRV, TXT
    server: 127.0.0.1 # the system's resolver by default
    expect: [mail.example.com]
    match: contains # or exactly

  - name: Router
    type: ping
    public: false
    host: 127.0.0.1
    count: 3 # some lost is degraded, and all is down

  - name: Nightly backup
    type: checkin # its job calls /ping/TOKEN
    token: ${BACKUP_TOKEN:-change-me-0123456789} # at least 16 characters
    schedule: "0 2 * * *" # or max_silence: 25h
    grace: 30m # 5m by default
    post_only: false
    # expect_body: Backup complete # text that the ping's body must have
    # reject_body: [ERROR] # text that makes the run a failure
    # gatus_token: ${OLD_TOKEN} # for a job that posts to Gatus's route

  - name: Disk space
    type: prometheus
    public: false
    url: http://127.0.0.1:9100/metrics
    metric: node_filesystem_avail_bytes{mountpoint="/"} # matching series are summed
    expect: "> 5e9"
    degraded_unless: "> 20e9"

  - name: Error rate
    type: promql # no data while Prometheus cannot be read
    public: false
    url: http://127.0.0.1:9090/
    query: sum(rate(shop_errors_total[5m])) / sum(rate(shop_requests_total[5m]))
    expect: "< 0.2" # every series must pass
    degraded_unless: "< 0.02"

  - name: Checkout alerts
    type: alertmanager # polls the firing alerts, silenced ones too
    public: false
    url: http://127.0.0.1:9093/
    match: { service: checkout }
    severity: { major: partial } # warning is degraded, info and none are ignored, the rest is down

  - name: Search alerts
    type: inbound # its sender POSTs to /inbound/TOKEN
    public: false
    token: ${ALERTS_TOKEN:-change-me-9876543210} # inbound targets may share one
    format: alertmanager # Grafana too; or pagerduty; or json, with JSONPaths in key and state
    match: { service: search }
    max_silence: 4h30m # an alert that is not repeated for this long is no data
    # secret: ${ALERTS_SECRET} # for Grafana's or PagerDuty's signatures

  - name: Chain node
    <<: *internal
    type: evm
    url: http://127.0.0.1:8545/ # or a list of nodes, which are tried in order
    chain_id: 1
    max_block_age: 5m
    balance: "0x1111111111111111111111111111111111111111" # in wei; or call: { address, function, args }
    expect: "> 1e18"
    degraded_unless: "> 5e18"

  - name: Large transfers
    type: evm_events # each match is one NOTICE
    public: false
    url: http://127.0.0.1:8545/ # or a list, as for evm
    address: "0x2222222222222222222222222222222222222222"
    event: Transfer(address indexed from, address indexed to, uint256 value)
    where: { value: "> 1e21" }
    confirmations: 12
    from_block: 0 # from when you add it by default
    message: "{{ from }} sent {{ value }}"
    max_silence: 7d # down when nothing matches for longer

  - name: Backup disk
    type: command # exit codes 0, 1, 2 and 3 are up, degraded, down and no data
    public: false
    run: [df, .] # no shell; a Nagios plugin fits here, such as [/usr/lib/nagios/plugins/check_disk, -c, 5%, -p, /]
    # env: { API_TOKEN: "${API_TOKEN}" } # of our own variables it gets only PATH, HOME, LANG and the like
    # cwd: scripts # its working folder; by default that of this file

  - name: Shop
    type: combined # one service from several checks, which may be private
    of: [Database, Orders API] # ids
    down_when: all # or most, or any. With fewer down, it is a partial outage

  - name: Phone support
    type: manual # not checked: up unless an incident or maintenance says otherwise
    since: 2026-01-31 # counts as up from this day; by default from when you add it
