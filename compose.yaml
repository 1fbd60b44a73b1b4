services:
  statuspage:
    build: .
    restart: unless-stopped
    init: true
    # For a reverse proxy on this machine.
    ports: ['127.0.0.1:8088:8088']
    volumes: ['data:/data']
    read_only: true
    tmpfs: [/tmp]
    cap_drop: [ALL]
    security_opt: ['no-new-privileges:true']

volumes:
  data:
