# shellcheck shell=sh source-path=SCRIPTDIR
# Debian's Tomcat, with its examples at /examples.
. "$(dirname "$0")/common.sh"

serve() {
    mkdir conf temp
    cp /usr/share/tomcat10/skel/conf/web.xml /usr/share/tomcat10/skel/conf/catalina.properties conf/
    {
        echo '<tomcat-users>'
        echo '<user username="manager" password="manager" roles="manager-script"/>'
        for login in $LOGINS; do
            echo "<user username='$login' password='$(password "$login" | sed 's/&/\&amp;/')' roles='role1'/>"
        done
        echo '</tomcat-users>'
    } >conf/tomcat-users.xml
    cat >conf/server.xml <<END
<Server port="-1">
  <Service name="Catalina">
    <Connector address="127.0.0.1" port="$PORT" bindOnInit="false"/>
    <Engine name="Catalina" defaultHost="localhost">
      <Realm className="org.apache.catalina.realm.MemoryRealm"/>
      <Host name="localhost">
        <Context path="/examples" docBase="/usr/share/tomcat10-examples/examples"/>
        <Context path="/manager" docBase="/usr/share/tomcat10-admin/manager" privileged="true"/>
      </Host>
    </Engine>
  </Service>
</Server>
END
    export CATALINA_BASE="$PWD" CATALINA_OPTS="-XX:TieredStopAtLevel=1 -XX:+UseSerialGC -XX:-UsePerfData"
    exec /usr/share/tomcat10/bin/catalina.sh run
}

end_sessions() {
    curl --silent --fail --noproxy '*' --user manager:manager \
        "http://127.0.0.1:$PORT/manager/text/expire?path=/examples&idle=0" | grep '\[[1-9][0-9]*\] sessions were expired'
}

"$@"
