# shellcheck shell=sh source-path=SCRIPTDIR
# Debian's Redmine, on SQLite.
. "$(dirname "$0")/common.sh"

# Debian looks for an instance by its name, under /usr/share/redmine/instances.
export REDMINE_INSTANCE="../../../..$PWD" RAILS_ENV=production SCHEMA="$PWD/schema.rb"

rails() {
    (cd /usr/share/redmine && exec bin/rails "$@")
}

prepare() {
    mkdir config log tmp
    printf 'production:\n  adapter: sqlite3\n  database: %s\n' "$PWD/redmine.sqlite3" >config/database.yml
    echo 'a key for tests' >config/secret_key.txt
    recipe redmine/ldap.rb >ldap.rb
    rails db:migrate
    rails runner "$PWD/ldap.rb"
}

serve() {
    # Redmine's Gemfile names no web server, and Bundler hides the gems that it does not name.
    RUBYLIB=$(dirname "$(gem which webrick)")
    export RUBYLIB
    rails server --using webrick --binding 127.0.0.1 --port "$PORT" --pid "$PWD/redmine.pid"
}

end_sessions() {
    php -r "(new PDO('sqlite:redmine.sqlite3'))->exec('DELETE FROM tokens');"
}

"$@"
