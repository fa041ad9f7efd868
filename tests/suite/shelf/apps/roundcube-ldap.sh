# shellcheck shell=sh source-path=SCRIPTDIR
# Roundcube, with a Dovecot that asks LDAP.
. "$(dirname "$0")/mail.sh"

serve() {
    recipe roundcube-ldap/dovecot-ldap.conf.ext >dovecot-ldap.conf.ext
    serve_mail ldap dovecot-ldap.conf.ext
}

"$@"
