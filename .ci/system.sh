# What .ci/run needs from the operating system: Debian's Chromium, PostgreSQL and PgBouncer.

apt_updated=false

apt_install() {
  local apt=(env DEBIAN_FRONTEND=noninteractive apt-get -q -y -o DPkg::Lock::Timeout=300)
  if ((EUID != 0)); then
    if ! sudo -n true 2>/dev/null; then
      echo "This step needs the package $1. Install it, or run as root or with password-free sudo." >&2
      return 1
    fi
    apt=(sudo -n "${apt[@]}")
  fi
  # One unreachable source fails the update, while the package may still be there to install.
  $apt_updated || "${apt[@]}" update
  apt_updated=true
  "${apt[@]}" install --no-install-recommends "$1"
}

need_chromium() {
  [[ -n ${CHROMIUM_PATH:-} ]] || command -v chromium chromium-browser google-chrome >/dev/null ||
    apt_install chromium
}

need_postgresql() {
  [[ -n ${POSTGRES_BIN:-} ]] || compgen -G '/usr/lib/postgresql/*/bin/initdb' >/dev/null ||
    command -v initdb >/dev/null || apt_install postgresql
}

need_pgbouncer() {
  command -v pgbouncer /usr/sbin/pgbouncer >/dev/null || apt_install pgbouncer
}
