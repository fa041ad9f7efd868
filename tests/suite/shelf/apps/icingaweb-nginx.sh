# shellcheck shell=sh source-path=SCRIPTDIR
# Debian's Icinga Web under php-fpm, behind an nginx that sets REMOTE_USER.
. "$(dirname "$0")/common.sh"

run_nginx() {
    cat >nginx.conf <<END
daemon off;
user $WORKER $WORKER_GROUP;
pid nginx.pid;
events {}
http {
    include /etc/nginx/mime.types;
    access_log off;
    $(for kind in client_body fastcgi proxy scgi uwsgi; do echo "${kind}_temp_path $kind;"; done)
    $(recipe remote-user/nginx.conf)
}
END
    until [ -e php-fpm.sock ]; do
        kill -0 $$
        sleep 0.1
    done
    exec /usr/sbin/nginx -p "$PWD" -c nginx.conf -e stderr
}

serve() {
    mkdir conf sessions
    recipe remote-user/icingaweb-authentication.ini >conf/authentication.ini
    printf '[logging]\nlog = "php"\n' >conf/config.ini
    cat >php-fpm.conf <<END
[global]
error_log = $PWD/php-fpm.log
[icingaweb]
user = $WORKER
group = $WORKER_GROUP
listen = $PWD/php-fpm.sock
listen.owner = $WORKER
listen.group = $WORKER_GROUP
pm = static
pm.max_children = 3
env[ICINGAWEB_CONFIGDIR] = $PWD/conf
php_admin_value[session.save_path] = $PWD/sessions
END
    chown -R "$WORKER" .
    run_nginx &
    # php-fpm leaves its process group unless it leads it, and would then outlive the test.
    exec /usr/sbin/php-fpm8.2 --nodaemonize --force-stderr --fpm-config php-fpm.conf
}

"$@"
