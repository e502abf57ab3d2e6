#!/usr/bin/env bash
# Installs the package outside the checkout, from a tarball and from a git URL of HEAD, and uses it as a customer would.
# It needs the registry. Run it from a shell, so that `node` and `npm` are the machine's own.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
work=$(mktemp -d)
stack=
trap '[[ -z $stack ]] || { kill -TERM "$stack"; wait "$stack"; } || true; rm -rf "$work"' EXIT
unset "${!FOXGATE_@}"

check() {
  echo "== $1, on Node $(node --version)"
  mkdir "$work/$1" && cd "$work/$1"
  echo '{ "private": true, "type": "module" }' >package.json
  npm install --no-audit --no-fund --prefer-offline --loglevel=error "$2"
  local foxgate=node_modules/.bin/foxgate

  FOXGATE_PORT=0 "$foxgate" up >up.log 2>&1 &
  stack=$!
  for _ in {1..360}; do
    if grep -q Ctrl-C up.log || ! kill -0 "$stack" 2>/dev/null; then break; fi
    sleep 0.5
  done
  grep '6 x 7 = 42' up.log || { cat up.log && return 1; }
  FOXGATE_URL=$(awk '/running at/ { print $NF }' up.log)
  FOXGATE_API_KEY=$(awk '/API key/ { print $3 }' up.log)
  # Again, now that its port is known: the page to fetch is the gateway's own dashboard.
  kill -TERM "$stack"
  wait "$stack"
  stack=
  "$foxgate" backup saved.tgz
  rm -r .foxgate
  "$foxgate" restore saved.tgz
  "$foxgate" up --json --port "${FOXGATE_URL##*:}" --allow-private "${FOXGATE_URL#http://}" >again.log &
  stack=$!
  for _ in {1..360}; do
    if [[ -s again.log ]] || ! kill -0 "$stack" 2>/dev/null; then break; fi
    sleep 0.5
  done

  cp "$root/scripts/package-consumer.mts" consumer.ts
  "$root/node_modules/.bin/tsc" --strict --module nodenext --target es2023 --lib esnext,dom consumer.ts
  (
    export FOXGATE_URL FOXGATE_API_KEY
    node consumer.js
    "$foxgate" run "$FOXGATE_URL" --outputs html --task '{"waitFor":{"selectors":["form"]}}' >page.html
    grep -q '<title>Sign in · Foxgate' page.html
    echo "foxgate run returned a page"
  )
  kill -TERM "$stack"
  wait "$stack"
  stack=
  "$foxgate" deploy --dry-run
  # The shipped bundles are those that anyone can build from the sources.
  diff <("$foxgate" telemetry source) <(node "$root/bin/foxgate.js" telemetry source)
}

(cd "$root" && npm pack --loglevel=error --pack-destination "$work")
check tarball "$work"/foxgate-*.tgz
check git "git+file://$root#$(git -C "$root" rev-parse HEAD)"
