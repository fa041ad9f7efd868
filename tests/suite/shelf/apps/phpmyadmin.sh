# shellcheck shell=sh source-path=SCRIPTDIR
# Debian's phpMyAdmin, and a MariaDB for it to manage.
. "$(dirname "$0")/common.sh"

serve() {
    start_mariadb
    sql 'CREATE DATABASE shelf; CREATE TABLE shelf.notes (id INT PRIMARY KEY, note TEXT) CHARSET utf8mb4'
    sql "INSERT INTO shelf.notes VALUES (1, 'The first note')"
    for login in $LOGINS; do
        sql "GRANT ALL ON shelf.* TO $login@localhost IDENTIFIED BY '$(password "$login")'"
    done

    # Debian's package has no other way to name a configuration file outside /etc.
    echo "<?php define('CONFIG_FILE', '$PWD/config.inc.php');" >prepend.php
    cat >config.inc.php <<END
<?php
\$cfg['blowfish_secret'] = 'a test secret of just 32 bytes..';
\$cfg['Servers'][1]['auth_type'] = 'cookie';
\$cfg['TempDir'] = '$PWD/tmp';
\$cfg['VersionCheck'] = false;
\$cfg['SendErrorReports'] = 'never';
END
    apache_with_php /usr/share/phpmyadmin <<END
php_admin_value auto_prepend_file $PWD/prepend.php
END
}

end_sessions() {
    rm sessions/sess_*
}

saved() {
    sql 'SELECT note FROM shelf.notes'
}

"$@"
