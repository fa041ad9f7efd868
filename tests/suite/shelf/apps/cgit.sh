# shellcheck shell=sh source-path=SCRIPTDIR
# Debian's cgit, with one repository.
. "$(dirname "$0")/common.sh"

serve() {
    git init --quiet --initial-branch main notes
    echo 'See <a href="/notes/">the notes</a>.' >notes/README
    git -C notes add README
    git -C notes -c user.name=Editor -c user.email=editor@example.com commit --quiet --message 'Add the first note'
    cat >cgitrc <<END
css=/cgit-css/cgit.css
logo=/cgit-css/cgit.png
favicon=/cgit-css/favicon.ico
virtual-root=/
repo.url=notes
repo.path=$PWD/notes/.git
END
    apache cgi <<END
SetEnv CGIT_CONFIG $PWD/cgitrc
Alias /cgit-css /usr/share/cgit
ScriptAlias / /usr/lib/cgit/cgit.cgi/
END
}

"$@"
