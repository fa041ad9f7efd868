<!-- For server.xml, in place of the HTTP connector. The user's roles still come from Tomcat's realm. -->
<Connector protocol="AJP/1.3" address="127.0.0.1" port="8009" secret="an-example-secret-make-your-own"
           tomcatAuthentication="false" tomcatAuthorization="true"/>
