# shellcheck shell=sh source-path=SCRIPTDIR
# Debian's phpLDAPadmin, and a slapd for it to manage, which checks the passwords.
. "$(dirname "$0")/common.sh"

prepare() {
    mkdir entries
    cat >slapd.conf <<END
$(printf 'include /etc/ldap/schema/%s.schema\n' core cosine inetorgperson)
modulepath /usr/lib/ldap
moduleload back_mdb
database mdb
directory $PWD/entries
suffix o=shelf
access to * by self write by * read
END
    {
        printf 'dn: o=shelf\nobjectClass: organization\n\n'
        for login in $LOGINS; do
            printf 'dn: uid=%s,o=shelf\nobjectClass: inetOrgPerson\ncn: %s\nsn: None\n' "$login" "$login"
            # phpLDAPadmin escapes a typed password as HTML before it binds.
            printf 'userPassword: %s\n\n' "$(password "$login" | sed 's/&/\&amp;/')"
        done
    } | /usr/sbin/slapadd -f slapd.conf

    # Its settings lie in its own folder.
    cp -r /usr/share/phpldapadmin www
    rm www/templates
    mkdir -p www/templates/creation www/templates/modification
    rm -f www/config/config.php
    cat >www/config/config.php <<END
<?php
\$config->custom->appearance['hide_template_warning'] = true;
\$servers = new Datastore();
\$servers->newServer('ldap_pla');
\$servers->setValue('server', 'host', '127.0.0.1');
\$servers->setValue('server', 'port', $SPARE_PORT);
\$servers->setValue('server', 'base', ['o=shelf']);
\$servers->setValue('login', 'attr', 'uid');
END
}

serve() {
    /usr/sbin/slapd -d none -f slapd.conf -h "ldap://127.0.0.1:$SPARE_PORT" &
    apache_with_php "$PWD/www/htdocs" </dev/null
}

end_sessions() {
    rm sessions/sess_*
}

saved() {
    /usr/sbin/slapcat -f slapd.conf -a '(uid=aliddell)' -o ldif_wrap=no | sed -n 's/^sn:: //p' | base64 -d
}

"$@"
