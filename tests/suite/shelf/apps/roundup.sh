# shellcheck shell=sh source-path=SCRIPTDIR
# Roundup from PyPI, with one tracker at /demo. It takes the address that it listens on for its own.
. "$(dirname "$0")/common.sh"

admin() {
    "$TARGET/shelf-venv/bin/roundup-admin" -i tracker "$@"
}

prepare() {
    admin install classic sqlite \
        "tracker_web=http://127.0.0.1:$PORT/demo/,mail_domain=example.test,mail_host=localhost,mail_debug=$PWD/mail" >/dev/null
    admin initialise "$(password admin)"
    for login in $LOGINS; do
        admin create user username="$login" password="$(password "$login")" roles=User
    done
    admin create issue title='The first issue' priority=bug
}

# Its own server refuses to run as root, so this is Python's.
serve() {
    exec "$TARGET/shelf-venv/bin/python" "$REPOSITORY/tests/suite/shelf/apps/roundup_server.py" "$PORT"
}

end_sessions() {
    rm -f tracker/db/sessions* tracker/db/db-session*
}

saved() {
    admin get title issue1
}

"$@"
