# shellcheck shell=sh source-path=SCRIPTDIR
# Debian's DokuWiki, with its authldap plugin.
. "$(dirname "$0")/common.sh"

serve() {
    mkdir conf wiki
    (cd wiki && mkdir attic cache index locks log media media_attic media_meta meta pages tmp)
    recipe dokuwiki-ldap/local.protected.php >conf/local.protected.php
    printf '*\t@ALL\t0\n*\t@user\t8\n' >conf/acl.auth.php
    cat >conf/local.php <<END
<?php
\$conf['savedir'] = '$PWD/wiki';
\$conf['dnslookups'] = 0;
\$conf['updatecheck'] = 0;
END
    echo "<?php define('DOKU_CONF', '$PWD/conf/');" >prepend.php
    apache_with_php /usr/share/dokuwiki <<END
php_admin_value auto_prepend_file $PWD/prepend.php
END
}

end_sessions() {
    rm sessions/*
}

"$@"
