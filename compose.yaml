# The dashboard, Redis and two workers on one host. See docs/deployment.md.
services:
  web:
    build: .
    command: ipca serve --host 0.0.0.0 --port 8050 --no-browser --broker redis://redis:6379/0
    environment:
      IPCA_PUBLIC_URL: ${IPCA_PUBLIC_URL:-}
    ports: ["127.0.0.1:8050:8050"]
    volumes: ["data:/data"]
    networks: [default, jobs]
    depends_on: [redis]
    restart: unless-stopped

  worker:
    build: .
    command: ipca worker --broker redis://redis:6379/0
    volumes: ["data:/data"]
    networks: [jobs]
    depends_on:
      web: { condition: service_healthy }
    healthcheck: { disable: true }
    deploy: { replicas: 2 }
    restart: unless-stopped

  redis:
    image: redis:7-alpine
    command: redis-server --appendonly yes
    volumes: ["redis:/data"]
    networks: [jobs]
    restart: unless-stopped

networks:
  jobs: { internal: true }

volumes:
  data:
  redis:
