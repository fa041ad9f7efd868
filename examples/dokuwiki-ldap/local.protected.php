<?php
// For DokuWiki's conf folder, which is /etc/dokuwiki on Debian. It needs PHP's LDAP extension.

$conf['useacl'] = 1;
$conf['authtype'] = 'authldap';
$conf['superuser'] = '@admins';
// Check the password and the groups at each request, and not every 15 minutes.
$conf['auth_security_timeout'] = 0;

$conf['plugin']['authldap'] = [
    'server' => 'ldap://127.0.0.1:3389',
    'version' => 3,
    'binddn' => 'cn=search,dc=dokuwiki,dc=guichet',
    'bindpw' => 'an-example-secret-make-your-own',
    'usertree' => 'ou=people,dc=dokuwiki,dc=guichet',
    'userfilter' => '(&(objectClass=inetOrgPerson)(uid=%{user}))',
    'grouptree' => 'ou=groups,dc=dokuwiki,dc=guichet',
    'groupfilter' => '(&(objectClass=groupOfNames)(member=%{dn}))',
    'modPass' => 0,
];
