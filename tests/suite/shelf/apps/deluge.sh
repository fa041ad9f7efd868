# shellcheck shell=sh source-path=SCRIPTDIR
# The web interface of Debian's Deluge, with no daemon behind it. It has one password, and no accounts.
. "$(dirname "$0")/common.sh"

run_afresh() {
    hash=$(printf 'pepper%s' "$(password aliddell)" | sha1sum | cut -d ' ' -f 1)
    printf '{"file": 2, "format": 1}{"first_login": false, "pwd_salt": "pepper", "pwd_sha1": "%s"}' "$hash" >web.conf
    printf '{"file": 3, "format": 1}{"hosts": []}' >hostlist.conf
    exec deluge-web --do-not-daemonize --config "$PWD" --interface 127.0.0.1 --port "$PORT"
}

serve() {
    restartable run_afresh
}

end_sessions() {
    restart
}

"$@"
