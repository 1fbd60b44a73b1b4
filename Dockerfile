# The full image has the compiler that SQLite may need. The one that runs does not.
FROM node:24-bookworm AS build
WORKDIR /src
COPY . .
RUN npm pack
RUN npm install --global --prefix /opt/statuspage --allow-scripts=better-sqlite3 ./statuspage-*.tgz

FROM node:24-bookworm-slim AS plain
COPY --from=build /opt/statuspage /opt/statuspage
RUN apt-get update && apt-get install -y --no-install-recommends iputils-ping && rm -rf /var/lib/apt/lists/*
# Debian's ping asks for CAP_NET_RAW, and cannot start where that is dropped. A copy asks for nothing.
RUN cp /usr/bin/ping /usr/local/bin/ping
RUN install -d -o node -g node -m 750 /data
ENV PATH=/opt/statuspage/bin:$PATH STATUSPAGE_CONFIG=/data/config.yaml STATE_DIRECTORY=/data
# Otherwise glibc keeps freed memory for each thread, which adds up on a busy process.
ENV MALLOC_ARENA_MAX=2
# On a machine with much memory, Node 24 would keep up to 128 MB for short-lived objects.
ENV NODE_OPTIONS=--max-semi-space-size=8
USER node
WORKDIR /data
VOLUME /data
EXPOSE 8088
HEALTHCHECK --interval=30s --timeout=10s --start-period=30s \
  CMD ["node", "-e", "fetch('http://127.0.0.1:8088/healthz').then(({ ok }) => process.exit(ok ? 0 : 1))"]
ENTRYPOINT ["statuspage"]
CMD ["serve", "--fallback-config"]

# For instances with a standby: docker build --target standby .
FROM plain AS standby
COPY --from=litestream/litestream:0.5.10 /usr/local/bin/litestream /usr/local/bin/litestream

# The last stage is the one that is built by default.
FROM plain
