# shellcheck shell=sh source-path=SCRIPTDIR
# Debian's Tomcat with its examples, behind an Apache that names the user over AJP.
. "$(dirname "$0")/common.sh"

start_tomcat() {
    mkdir conf temp
    cp /usr/share/tomcat10/skel/conf/web.xml /usr/share/tomcat10/skel/conf/catalina.properties conf/
    cat >conf/tomcat-users.xml <<END
<tomcat-users>
  <user username="alice" roles="role1"/>
  <user username="bob" roles="tomcat"/>
</tomcat-users>
END
    cat >conf/server.xml <<END
<Server port="-1">
  <Service name="Catalina">
    $(recipe remote-user/tomcat-connector.xml)
    <Engine name="Catalina" defaultHost="localhost">
      <Realm className="org.apache.catalina.realm.MemoryRealm"/>
      <Host name="localhost">
        <Context path="/examples" docBase="/usr/share/tomcat10-examples/examples"/>
      </Host>
    </Engine>
  </Service>
</Server>
END
    export CATALINA_BASE="$PWD" CATALINA_OPTS="-XX:TieredStopAtLevel=1 -XX:+UseSerialGC -XX:-UsePerfData"
    /usr/share/tomcat10/bin/catalina.sh run >tomcat.log 2>&1 &
    until grep -qs 'Server startup' tomcat.log; do
        kill -0 $! || { cat tomcat.log && exit 1; }
        sleep 0.1
    done
}

serve() {
    start_tomcat
    recipe remote-user/remote-user.lua >remote-user.lua
    recipe remote-user/tomcat-apache.conf | apache lua authn_core authz_user proxy proxy_ajp
}

"$@"
