# shellcheck shell=sh source-path=SCRIPTDIR
# Debian's Icinga Web under Apache, with its LDAP backends.
. "$(dirname "$0")/common.sh"

serve() {
    mkdir conf
    for file in authentication groups resources roles; do
        recipe "icingaweb/$file.ini" >"conf/$file.ini"
    done
    printf '[logging]\nlog = "php"\n' >conf/config.ini
    sed "s|/etc/icingaweb2|$PWD/conf|" /etc/apache2/conf-available/icingaweb2.conf |
        apache_with_php /usr/share/icingaweb2/public rewrite
}

end_sessions() {
    rm sessions/*
}

"$@"
