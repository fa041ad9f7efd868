# shellcheck shell=sh
# Shared by the scripts beside it, each of which runs one app in the current folder:
#
#   PORT=8000 SPARE_PORT=8001 ORIGIN=http://app.localhost:8080 sh APP.sh serve
#   sh APP.sh end_sessions
#
# ORIGIN is the address that the app takes for its own. Each app has the accounts in LOGINS.
set -eu

LOGINS="aliddell bmarley"
TARGET=$(cd "$(dirname "$0")/../../../.." && pwd)/target
export TARGET

# Apache and Dovecot refuse to serve as root.
if [ "$(id -u)" = 0 ]; then WORKER=nobody; else WORKER=$(id -un); fi
WORKER_GROUP=$(id -gn "$WORKER")

# It has the characters that a form must encode.
password() {
    printf '%s p&ss+w=rd%%' "$1"
}

write_htpasswd() {
    : >htpasswd
    for login in $LOGINS; do
        htpasswd -b htpasswd "$login" "$(password "$login")"
    done
}

start_mariadb() {
    set -- --no-defaults --datadir="$PWD/mariadb" --innodb-log-file-size=4M --innodb-flush-method=nosync
    mariadb-install-db "$@" --auth-root-authentication-method=normal --skip-test-db >/dev/null
    /usr/sbin/mariadbd "$@" --user="$(id -un)" --skip-networking --socket="$PWD/mariadb.sock" &
    until sql 'SELECT 1' >/dev/null 2>&1; do
        kill -0 $!
        sleep 0.1
    done
}

sql() {
    mariadb --no-defaults --socket="$PWD/mariadb.sock" --user=root --default-character-set=utf8mb4 \
        --batch --raw --skip-column-names --execute="$1"
}

# Runs Apache with the modules named, and the settings on standard input. It compresses, as Debian's does.
apache() {
    {
        for module in mpm_prefork authz_core alias dir env mime filter deflate "$@"; do
            case $module in
            php) echo "LoadModule php_module $(echo /usr/lib/apache2/modules/libphp*.so)" ;;
            *) echo "LoadModule ${module}_module /usr/lib/apache2/modules/mod_$module.so" ;;
            esac
        done
        cat <<END
ServerName 127.0.0.1
Listen 127.0.0.1:$PORT
User $WORKER
Group $WORKER_GROUP
DefaultRuntimeDir .
PidFile httpd.pid
ErrorLog "|/bin/cat"
CustomLog "|/bin/cat" "%r %>s"
TypesConfig /etc/mime.types
<Directory />
    AllowOverride None
</Directory>
AddOutputFilterByType DEFLATE text/html text/plain text/xml text/css text/javascript application/javascript
END
        cat
    } >httpd.conf
    chown -hR "$WORKER" .
    exec /usr/sbin/apache2 -d "$PWD" -f httpd.conf -D FOREGROUND
}

# Serves the PHP app in the folder named, with further settings on standard input.
apache_with_php() {
    mkdir sessions
    cat >php.conf
    apache php <<END
DocumentRoot $1
DirectoryIndex index.php
AddHandler application/x-httpd-php .php
php_admin_value session.save_path $PWD/sessions
php_admin_value mysqli.default_socket $PWD/mariadb.sock
php_admin_value sendmail_path /bin/true
Include php.conf
END
}
