# shellcheck shell=sh source-path=SCRIPTDIR
# Trac from PyPI, on its own server, which asks for HTTP Basic at /login.
. "$(dirname "$0")/common.sh"

admin() {
    "$TARGET/venv/bin/trac-admin" project "$@"
}

serve() {
    admin initenv Shelf sqlite:db/trac.db >/dev/null
    # A new project names a logo that it does not have.
    admin config set header_logo src common/trac_banner.png
    write_htpasswd
    exec "$TARGET/venv/bin/tracd" --hostname 127.0.0.1 --port "$PORT" --single-env \
        --basic-auth "*,$PWD/htpasswd,Trac" project
}

end_sessions() {
    python3 -c 'import sqlite3; sqlite3.connect("project/db/trac.db").executescript("DELETE FROM auth_cookie")'
}

saved() {
    admin wiki export Notes
}

"$@"
