# shellcheck shell=sh source-path=SCRIPTDIR
# Debian's WordPress, on MariaDB.
. "$(dirname "$0")/common.sh"

serve() {
    start_mariadb
    sql 'CREATE DATABASE wordpress'

    # Debian's own wp-config.php reads only /etc, so the app gets a folder of links with another.
    mkdir -p site/wp-content/themes site/wp-content/plugins
    for file in /usr/share/wordpress/index.php /usr/share/wordpress/*-*; do
        [ -e "site/${file##*/}" ] || ln -s "$file" site/
    done
    ln -s /usr/share/wordpress/wp-content/themes/twentytwentyone site/wp-content/themes/
    rm site/wp-config.php
    echo "<?php define('ABSPATH', '$PWD/site/');" >prepend.php
    cat >site/wp-config.php <<END
<?php
define('DB_NAME', 'wordpress');
define('DB_USER', 'root');
define('DB_PASSWORD', '');
define('DB_HOST', 'localhost:$PWD/mariadb.sock');
define('DB_CHARSET', 'utf8mb4');
define('WP_HOME', '$ORIGIN');
define('WP_SITEURL', '$ORIGIN');
define('WP_DEFAULT_THEME', 'twentytwentyone');
define('WP_HTTP_BLOCK_EXTERNAL', true);
define('DISABLE_WP_CRON', true);
\$table_prefix = 'wp_';
require_once ABSPATH . 'wp-settings.php';
END
    php -d sendmail_path=/bin/true <<END
<?php
define('WP_INSTALLING', true);
require 'prepend.php';
require ABSPATH . 'wp-load.php';
require ABSPATH . 'wp-admin/includes/upgrade.php';
add_filter('pre_http_request', fn() => new WP_Error('offline'));
wp_install('Shelf', 'aliddell', 'a@example.com', false, '', '$(password aliddell)');
wp_insert_user(['user_login' => 'bmarley', 'user_pass' => '$(password bmarley)', 'role' => 'editor']);
update_option('show_avatars', 0);
END
    apache_with_php "$PWD/site" <<END
php_admin_value auto_prepend_file $PWD/prepend.php
END
}

end_sessions() {
    sql "DELETE FROM wordpress.wp_usermeta WHERE meta_key = 'session_tokens'"
}

saved() {
    sql 'SELECT post_content FROM wordpress.wp_posts WHERE ID = 1'
}

"$@"
