# shellcheck shell=sh source-path=SCRIPTDIR
# Apache with mod_authnz_ldap, before pages that name their reader.
. "$(dirname "$0")/common.sh"

serve() {
    mkdir -p pages/reports pages/admin
    echo '<p id="user"><!--#echo var="REMOTE_USER" --></p>' >pages/reports/today.html
    echo '<p>For administrators</p>' >pages/admin/index.html
    apache auth_basic authn_core authz_user ldap authnz_ldap include <<END
DocumentRoot $PWD/pages
Options +Includes
AddOutputFilter INCLUDES .html
$(recipe apache-ldap/ldap.conf)
END
}

"$@"
