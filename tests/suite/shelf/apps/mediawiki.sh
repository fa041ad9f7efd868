# shellcheck shell=sh source-path=SCRIPTDIR
# Debian's MediaWiki, on SQLite.
. "$(dirname "$0")/common.sh"

export MW_CONFIG_FILE="$PWD/LocalSettings.php"

maintain() {
    script=$1
    shift
    php "/usr/share/mediawiki/maintenance/$script.php" "$@"
}

serve() {
    maintain install --dbtype sqlite --dbpath "$PWD/db" --confpath "$PWD" --server "$ORIGIN" --scriptpath "" \
        --skins Vector --pass "$(password aliddell)" Shelf aliddell
    cat >>LocalSettings.php <<END
\$wgCacheDirectory = '$PWD/cache';
\$wgPingback = false;
END
    maintain createAndPromote bmarley "$(password bmarley)"
    apache_with_php /usr/share/mediawiki </dev/null
}

end_sessions() {
    maintain invalidateUserSessions --user aliddell
}

saved() {
    maintain getText Notes
}

"$@"
