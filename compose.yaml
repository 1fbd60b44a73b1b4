services:
  statuspage:
    build: .
    restart: unless-stopped
    init: true
    # For a reverse proxy on this machine.
    ports: ['127.0.0.1:8088:8088']
    # The values of the config's ${NAME} variables, one NAME=value on each line.
    env_file: [{ path: .env, required: false }]
    # That proxy reaches the container from the gateway below. We then trust it to name each client.
    environment: { STATUSPAGE_GATEWAY: 172.30.88.1 }
    volumes: ['data:/data']
    read_only: true
    tmpfs: [/tmp]
    cap_drop: [ALL]
    # Lets ping work without a capability. 1000 is the group of the image's user.
    sysctls: { net.ipv4.ping_group_range: '1000 1000' }
    security_opt: ['no-new-privileges:true']

networks:
  default:
    ipam:
      config: [{ subnet: 172.30.88.0/28, gateway: 172.30.88.1 }]

volumes:
  data:
