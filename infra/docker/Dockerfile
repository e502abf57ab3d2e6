# From the root of a checkout: docker build -f infra/docker/Dockerfile -t foxgate .
# The image runs a node. Give it the command `up` to run the gateway.
FROM node:24-bookworm-slim AS build
WORKDIR /source
COPY . .
RUN npm ci
# The package's files, with the locked dependencies. camoufox-js is optional to npm, so the import proves it is there.
RUN mkdir /opt/foxgate \
 && npm pack --ignore-scripts --silent --pack-destination /tmp \
 && tar -xzf /tmp/foxgate-*.tgz --strip-components=1 -C /opt/foxgate \
 && npm pkg delete scripts devDependencies optionalDependencies.node \
 && npm prune \
 && node -e 'import("camoufox-js")' \
 && mv node_modules /opt/foxgate/

FROM node:24-bookworm-slim
# The headless shell prints PDFs. The libraries are Camoufox's.
RUN apt-get update \
 && apt-get install -y --no-install-recommends \
      ca-certificates chromium-headless-shell fonts-liberation fonts-noto-cjk fonts-noto-color-emoji \
      libasound2 libdbus-glib-1-2 libgtk-3-0 libx11-xcb1 libxtst6 tini yt-dlp \
 && rm -rf /var/lib/apt/lists/*
COPY --from=build /opt/foxgate /opt/foxgate
ENV CAMOUFOX_INSTALL_DIR=/opt/camoufox \
    FOXGATE_DATA_DIR=/data \
    FOXGATE_NODE_HOST=0.0.0.0 \
    FOXGATE_NODE_PORT=8790
# The build that this release pins. Without a digest of your own, it is checked against GitHub's.
ARG CAMOUFOX_SHA256=
RUN ln -s /opt/foxgate/bin/foxgate.js /usr/local/bin/foxgate \
 && foxgate browser install ${CAMOUFOX_SHA256:+--sha256 "$CAMOUFOX_SHA256"} \
 && chmod -R a+rX /opt/camoufox \
 && install -d -o node -g node -m 700 /data
USER 1000:1000
VOLUME /data
EXPOSE 8790
HEALTHCHECK --interval=15s --timeout=10s --start-period=60s \
  CMD ["node", "-e", "fetch(`http://127.0.0.1:${process.env.FOXGATE_NODE_PORT}/health`).then(({ ok }) => process.exit(ok ? 0 : 1))"]
# tini collects the children of killed browsers.
ENTRYPOINT ["tini", "--", "foxgate"]
CMD ["node"]
