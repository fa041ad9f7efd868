# shellcheck shell=sh source-path=SCRIPTDIR
# Roundcube, with a Dovecot that keeps its own passwords.
. "$(dirname "$0")/mail.sh"

serve() {
    for login in $LOGINS; do
        echo "$login:{PLAIN}$(password "$login")"
    done >passwd
    serve_mail passwd-file passwd
}

"$@"
