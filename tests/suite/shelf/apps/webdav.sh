# shellcheck shell=sh source-path=SCRIPTDIR
# Apache's mod_dav at /files, and a Subversion repository at /svn.
. "$(dirname "$0")/common.sh"

serve() {
    mkdir files
    svnadmin create repository
    apache dav dav_fs dav_svn <<END
DocumentRoot $PWD
DavLockDB $PWD/locks
<Location /files>
    Dav On
</Location>
<Location /svn>
    Dav svn
    SVNPath $PWD/repository
</Location>
END
}

"$@"
