# traefik.yml names this file.
http:
  routers:
    guichet:
      rule: Host(`auth.localhost`) || (Host(`app.localhost`) && PathPrefix(`/.guichet/`))
      priority: 2
      service: guichet
    app:
      rule: Host(`app.localhost`)
      priority: 1
      middlewares: [own-host, guichet]
      service: app

  middlewares:
    # Host() takes any port, and another port may have other rules.
    own-host:
      headers:
        customRequestHeaders:
          Host: app.localhost:8080
    guichet:
      forwardAuth:
        address: http://127.0.0.1:9081/auth
        # With true, a client could name the host and the path that are judged.
        trustForwardHeader: false
        authResponseHeaders:
          - Remote-User
          - Remote-Email
          - Remote-Name
          - Remote-Groups
          - Guichet-Assertion
          - X-Request-Id
          - Authorization
          - Cookie
          - Guichet-Token

  services:
    guichet:
      loadBalancer:
        servers:
          - url: http://127.0.0.1:9080
    app:
      loadBalancer:
        servers:
          - url: http://127.0.0.1:8000
