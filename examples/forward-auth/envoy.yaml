# NOT RUN: written from the reference of Envoy's v3 API. No test starts it.
# From this folder: envoy --config-path envoy.yaml
static_resources:
  listeners:
    - address:
        socket_address: { address: 127.0.0.1, port_value: 8080 }
      filter_chains:
        - filters:
            - name: envoy.filters.network.http_connection_manager
              typed_config:
                "@type": type.googleapis.com/envoy.extensions.filters.network.http_connection_manager.v3.HttpConnectionManager
                stat_prefix: front
                # X-Forwarded-For and X-Forwarded-Proto then come from the connection, not from the client.
                use_remote_address: true
                upgrade_configs:
                  - upgrade_type: websocket
                route_config:
                  virtual_hosts:
                    - name: issuer
                      domains: ["auth.localhost:8080"]
                      routes:
                        - match: { prefix: / }
                          route: { cluster: guichet }
                          typed_per_filter_config: &unguarded
                            envoy.filters.http.ext_authz:
                              "@type": type.googleapis.com/envoy.extensions.filters.http.ext_authz.v3.ExtAuthzPerRoute
                              disabled: true
                    - name: app
                      domains: ["app.localhost:8080"]
                      routes:
                        - match: { prefix: /.guichet/ }
                          route: { cluster: guichet }
                          typed_per_filter_config: *unguarded
                        - match: { prefix: / }
                          route: { cluster: app }
                http_filters:
                  - name: envoy.filters.http.ext_authz
                    typed_config:
                      "@type": type.googleapis.com/envoy.extensions.filters.http.ext_authz.v3.ExtAuthz
                      transport_api_version: V3
                      failure_mode_allow: false
                      # guichet can refuse a forged header only if it sees it.
                      allowed_headers:
                        patterns:
                          - safe_regex: { regex: "[^:].*" }
                      http_service:
                        server_uri: { uri: "http://127.0.0.1:9081", cluster: forward_auth, timeout: 5s }
                        path_prefix: /envoy
                        authorization_response:
                          allowed_upstream_headers:
                            patterns:
                              - exact: remote-user
                              - exact: remote-email
                              - exact: remote-name
                              - exact: remote-groups
                              - exact: guichet-assertion
                              - exact: x-request-id
                              - exact: authorization
                              - exact: cookie
                              - exact: guichet-token
                  - name: envoy.filters.http.router
                    typed_config:
                      "@type": type.googleapis.com/envoy.extensions.filters.http.router.v3.Router

  clusters:
    - name: app
      load_assignment:
        cluster_name: app
        endpoints:
          - lb_endpoints:
              - endpoint: { address: { socket_address: { address: 127.0.0.1, port_value: 8000 } } }
    - name: guichet
      load_assignment:
        cluster_name: guichet
        endpoints:
          - lb_endpoints:
              - endpoint: { address: { socket_address: { address: 127.0.0.1, port_value: 9080 } } }
    - name: forward_auth
      load_assignment:
        cluster_name: forward_auth
        endpoints:
          - lb_endpoints:
              - endpoint: { address: { socket_address: { address: 127.0.0.1, port_value: 9081 } } }
