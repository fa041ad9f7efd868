# shellcheck shell=sh source-path=SCRIPTDIR
# Debian's Roundcube, on SQLite, with Dovecot as its IMAP server at SPARE_PORT. Two scripts share this.
. "$(dirname "$0")/common.sh"

export ROUNDCUBE_CONFIG_DIR="$PWD"

start_dovecot() {
    mkdir mail
    chown "$WORKER" mail
    cat >dovecot.conf <<END
base_dir = $PWD/dovecot
state_dir = $PWD/dovecot
log_path = /dev/stderr
protocols = imap
listen = 127.0.0.1
ssl = no
default_login_user = $WORKER
default_internal_user = $WORKER
default_internal_group = $WORKER_GROUP
mail_location = maildir:$PWD/mail/%u
passdb {
  driver = $1
  args = $PWD/$2
}
userdb {
  driver = static
  args = uid=$WORKER gid=$WORKER_GROUP home=$PWD/mail/%u
}
service anvil {
  chroot =
}
service imap-login {
  chroot =
  inet_listener imap {
    port = $SPARE_PORT
  }
}
END
    /usr/sbin/dovecot -F -c dovecot.conf &
    until [ -e dovecot/master.pid ]; do
        kill -0 $!
        sleep 0.1
    done
}

query() {
    php -r "echo (new PDO('sqlite:roundcube.db'))->query('$1')->fetchColumn();"
}

# The arguments are the driver that checks passwords for Dovecot, and its file.
serve_mail() {
    start_dovecot "$@"
    mkdir tmp
    ln -s /etc/roundcube/defaults.inc.php /etc/roundcube/mimetypes.php .
    cat >config.inc.php <<END
<?php
\$config['db_dsnw'] = 'sqlite:///$PWD/roundcube.db';
\$config['imap_host'] = '127.0.0.1:$SPARE_PORT';
\$config['des_key'] = 'a test key of 24 bytes..';
\$config['temp_dir'] = '$PWD/tmp';
\$config['log_dir'] = '$PWD/tmp';
\$config['create_default_folders'] = true;
\$config['enable_spellcheck'] = false;
\$config['plugins'] = [];
END
    apache_with_php /var/lib/roundcube/public_html </dev/null
}

end_sessions() {
    query 'DELETE FROM session'
}

saved() {
    query 'SELECT signature FROM identities'
}
