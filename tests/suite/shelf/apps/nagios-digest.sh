# shellcheck shell=sh source-path=SCRIPTDIR
# Debian's Nagios under Apache, which asks for HTTP Digest.
. "$(dirname "$0")/common.sh"
. "$(dirname "$0")/nagios-core.sh"

serve() {
    start_nagios
    for login in $LOGINS; do
        printf '%s:Nagios:%s\n' "$login" "$(printf '%s:Nagios:%s' "$login" "$(password "$login")" | md5sum | cut -d ' ' -f 1)"
    done >users
    {
        sed "s|/etc/nagios4/nagios.cfg|$PWD/nagios.cfg|" /etc/nagios4/cgi.cfg
        printf '%s\n' use_authentication=1 'authorized_for_all_hosts=*' 'authorized_for_all_services=*'
    } >cgi.cfg
    apache_with_php /usr/share/nagios4/htdocs cgi auth_digest authn_core authn_file authz_groupfile authz_host authz_user <<END
SetEnv NAGIOS_CGI_CONFIG $PWD/cgi.cfg
Include /etc/apache2/conf-available/nagios4-cgi.conf
<Location />
    AuthType Digest
    AuthName Nagios
    AuthUserFile $PWD/users
    Require valid-user
</Location>
END
}

"$@"
