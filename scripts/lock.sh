#!/usr/bin/env bash
# Resolve pyproject.toml afresh, and write the lock files.
set -euo pipefail
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
"$1" -m venv "$work"
pins() { "$work/bin/pip" freeze --exclude svweave; }

"$work/bin/pip" install --quiet .
{ echo '# Exact versions of everything that svweave needs to run; `make lock` writes this file.'; pins; } >requirements.lock
"$work/bin/pip" install --quiet '.[dev]'
{ echo '# The same for the checks and tests.'; pins | grep -vxFf requirements.lock; } >requirements-dev.lock
"$work/bin/pip" install --quiet '.[benchmarks]'
{
    echo '# The same for the benchmarks.'
    pins | grep -vxF -f requirements.lock -f requirements-dev.lock
} >requirements-benchmarks.lock
