# shellcheck shell=sh source-path=SCRIPTDIR
# Debian's Radicale. It asks for HTTP Basic, and its web interface has a form whose script sends that.
. "$(dirname "$0")/common.sh"

serve() {
    for login in $LOGINS; do
        echo "$login:$(password "$login")"
    done >users
    exec radicale --config '' --server-hosts "127.0.0.1:$PORT" --storage-filesystem-folder "$PWD/collections" \
        --auth-type htpasswd --auth-htpasswd-filename "$PWD/users" --auth-htpasswd-encryption plain
}

"$@"
