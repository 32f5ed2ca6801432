#!/usr/bin/env bash
# Installs the last commit as a wheel and from a git URL, outside the checkout, and validates an example with each.
set -euo pipefail
checkout=$(cd "$(dirname "$0")/.." && pwd)
scratch=$(mktemp -d)
trap 'chmod -R u+w "$scratch"; rm -rf "$scratch"' EXIT
cd "$scratch"
export HYSQ_CACHE_DIR="$scratch/cache"

git clone -q "$checkout" clone
"${PYTHON:-python3}" -m venv env
env/bin/pip wheel -q --no-deps --wheel-dir dist ./clone
rm -rf clone
for source in dist/*.whl "git+file://$checkout"; do
  env/bin/pip uninstall -q -y hysq 2>/dev/null
  env/bin/pip install -q "$source"
  env/bin/hysq validate cloud-node --seed 1 --out report | tail -n 1
  env/bin/hysq simulate request-log --json >/dev/null
  test -s report/report.html
  rm -r report
done
