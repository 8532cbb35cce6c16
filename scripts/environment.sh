# Sourced by the other scripts: sets `root` and `python`, building the pinned environment if need be.
root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
venv=${PINCH_VENV:-$root/.venv}
python=$venv/bin/python

# One that the pins are known to have wheels for comes first.
find_python() {
  local candidate newest
  for newest in 13 99; do
    for candidate in ${PYTHON:+"$PYTHON"} python3 python3.13 python3.12 python3.11 python; do
      local most=$newest
      [ "$candidate" = "${PYTHON:-}" ] && most=99
      if "$candidate" -c "import sys; sys.exit(not (3, 11) <= sys.version_info[:2] <= (3, $most))" 2>/dev/null; then
        echo "$candidate"
        return
      fi
    done
  done
  echo "error: pinch needs Python 3.11 or later; install it, or set PYTHON to its path" >&2
  return 1
}

# install STAMP ARGUMENT...: run pip unless the pins and the checkout are those it last ran with.
install() {
  local stamp=$venv/$1.stamp wanted
  shift
  wanted="$root $(cat "$root"/requirements*.lock "$root/pyproject.toml" | cksum)"
  [ "$(cat "$stamp" 2>/dev/null)" = "$wanted" ] && return
  # The locks are complete, so pip need not resolve. It would also byte-compile on one core only.
  "$python" -m pip install --quiet --disable-pip-version-check --no-deps --no-compile "$@" >&2
  "$python" -m compileall -qq -j 0 -x '/site-packages/.*/tests?/' "$venv/lib" "$root"/{pinch,pinch_plots,experiments} || true
  echo "$wanted" >"$stamp"
}

# They compile side by side; this waits for all of them.
compile_kernels() {
  "$python" -c 'import pinch; pinch.compile_kernels(service="tdma", scheme="robust")'
}

if ! "$python" -c '' 2>/dev/null || [ ! -e "$venv/bin/pip" ]; then
  base=$(find_python)
  echo "Setting up $venv. This takes a minute or two, once." >&2
  rm -f "$venv"/*.stamp
  "$base" -m venv "$venv"
  # The compiler comes first, so that the kernels compile while the rest installs.
  grep -E '^(filelock|llvmlite|numba|numpy|scipy)==' "$root/requirements.lock" >"$venv/compiler.lock"
  "$python" -m pip install --quiet --disable-pip-version-check --no-deps --no-compile -r "$venv/compiler.lock" >&2
  PYTHONPATH=$root "$python" -c 'import pinch; pinch.compile_kernels(wait=False)' >&2
fi
install dependencies -r "$root/requirements.lock"
install project -e "$root"
