# The same values can be typed in under Administration, LDAP authentication.
# From Redmine's folder: bin/rails runner /path/to/ldap.rb
AuthSourceLdap.create!(
  name: 'guichet',
  host: '127.0.0.1',
  port: 3389,
  account: 'cn=search,dc=redmine,dc=guichet',
  account_password: 'an-example-secret-make-your-own',
  base_dn: 'ou=people,dc=redmine,dc=guichet',
  # Redmine creates an account at the first sign-in. It needs all four attributes for that.
  onthefly_register: true,
  attr_login: 'uid',
  attr_firstname: 'givenName',
  attr_lastname: 'sn',
  attr_mail: 'mail'
)
