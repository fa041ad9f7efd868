# guichet before one app, on a LAN. See docs/how-to/install.md.
services:
  guichet:
    build: ../..
    restart: unless-stopped
    ports:
      - "80:80"
      - "443:443"
    environment:
      GUICHET_CONFIG: config/guichet.toml
    volumes:
      # The folder is mounted, since a mounted file goes stale when an editor replaces it.
      - ./config:/etc/guichet/config:ro
      - data:/etc/guichet/data
    healthcheck:
      test: ["CMD", "guichet", "status"]
      interval: 30s
      timeout: 10s
      start_period: 10s
    # Longer than drain_timeout, which is 30 seconds.
    stop_grace_period: 45s
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    sysctls:
      net.ipv4.ip_unprivileged_port_start: 0

  # Put your own app here. It publishes no port, so that only guichet can reach it.
  app:
    image: nginx:stable-alpine
    restart: unless-stopped

volumes:
  data:
