# shellcheck shell=sh source-path=SCRIPTDIR
# Gitea from conda-forge, on SQLite. It trusts the header X-WEBAUTH-USER.
. "$(dirname "$0")/common.sh"

export GITEA_WORK_DIR="$PWD" GITEA_I_AM_BEING_UNSAFE_RUNNING_AS_ROOT=true

serve() {
    mkdir -p custom/conf
    cat >custom/conf/app.ini <<END
[server]
HTTP_ADDR = 127.0.0.1
HTTP_PORT = $PORT
ROOT_URL = $ORIGIN/
DISABLE_SSH = true
OFFLINE_MODE = true
[database]
DB_TYPE = sqlite3
[session]
PROVIDER = file
[security]
INSTALL_LOCK = true
[service]
ENABLE_REVERSE_PROXY_AUTHENTICATION = true
ENABLE_REVERSE_PROXY_AUTO_REGISTRATION = true
[cron.update_checker]
ENABLED = false
END
    # This account is for its login form. The header makes its own.
    "$TARGET/conda/gitea-1.25.5/bin/gitea" migrate >/dev/null
    "$TARGET/conda/gitea-1.25.5/bin/gitea" admin user create --username aliddell --password "$(password aliddell)" \
        --email aliddell@example.test --must-change-password=false >/dev/null
    exec "$TARGET/conda/gitea-1.25.5/bin/gitea" web
}

run() {
    PATH="$TARGET/conda/gitea-1.25.5/bin:$PATH" sh "$1"
}

end_sessions() {
    rm -r data/sessions/*
}

saved() {
    git -C data/gitea-repositories/alice/notes.wiki.git show HEAD:Home.md
}

"$@"
