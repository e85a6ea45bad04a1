# What .ci/run needs from the operating system: Debian's Chromium, and a throwaway PostgreSQL.

apt_updated=false
postgresql_dir=
postgresql_url=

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

# Prints the folder of the newest server's programs, which Debian keeps off PATH.
postgresql_bin() {
  local initdb
  initdb=$(compgen -G '/usr/lib/postgresql/*/bin/initdb' | sort -V | tail -n 1) ||
    initdb=$(command -v initdb) || return 1
  dirname "$initdb"
}

need_postgresql() {
  postgresql_bin >/dev/null || apt_install postgresql
}

# Runs one of the server's programs, which refuse to run as root.
postgresql_do() {
  local command=("$(postgresql_bin)/$1" "${@:2}")
  ((EUID != 0)) || command=(runuser -u postgres -- "${command[@]}")
  (cd "$postgresql_dir" && "${command[@]}")
}

# Sets postgresql_url, starting the server on loopback and a free port unless it is running.
start_postgresql() {
  [[ -z $postgresql_url ]] || return 0
  need_postgresql || return 1
  stop_postgresql
  postgresql_dir=$(mktemp -d) || return 1
  ((EUID != 0)) || chown postgres "$postgresql_dir" || return 1
  postgresql_do initdb -D data -U postgres -A trust -E UTF8 --locale=C.UTF-8 --no-sync >/dev/null || return 1

  local port
  port=$(node -e "const s = net.createServer().listen(0, '127.0.0.1', () => {
    console.log(String(s.address().port));
    s.close();
  })") || return 1
  if ! postgresql_do pg_ctl start -D data -l log -w -s \
    -o "-h 127.0.0.1 -p $port -c unix_socket_directories= -c fsync=off -c max_connections=200"; then
    cat "$postgresql_dir/log" >&2
    return 1
  fi
  postgresql_url=postgres://postgres@127.0.0.1:$port/postgres
}

stop_postgresql() {
  [[ -n $postgresql_dir ]] || return 0
  [[ ! -f $postgresql_dir/data/postmaster.pid ]] || postgresql_do pg_ctl stop -D data -m immediate -w -s
  rm -rf "$postgresql_dir"
  postgresql_dir=
  postgresql_url=
}
