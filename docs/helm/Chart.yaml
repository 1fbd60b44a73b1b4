apiVersion: v2
name: statuspage
description: A public status page with uptime history and outage email
type: application
version: 0.1.0
