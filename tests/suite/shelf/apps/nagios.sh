# shellcheck shell=sh source-path=SCRIPTDIR
# Debian's Nagios under Apache, which sets REMOTE_USER.
. "$(dirname "$0")/common.sh"
. "$(dirname "$0")/nagios-core.sh"

serve() {
    start_nagios
    # Of two lines with one key, the later counts.
    {
        sed "s|/etc/nagios4/nagios.cfg|$PWD/nagios.cfg|" /etc/nagios4/cgi.cfg
        recipe remote-user/nagios-cgi.cfg
    } >cgi.cfg
    apache cgi setenvif auth_digest authn_core authn_file authz_groupfile authz_host <<END
SetEnv NAGIOS_CGI_CONFIG $PWD/cgi.cfg
Include /etc/apache2/conf-available/nagios4-cgi.conf
$(recipe remote-user/apache.conf)
END
}

"$@"
