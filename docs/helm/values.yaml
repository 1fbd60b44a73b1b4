# docs/kubernetes.md explains these values.
image:
  name: "" # required: the image that you built, with its tag
  pullSecrets: []

# The content of config.yaml. The chart sets server.listen and, for a standby, standby.address.
config:
  targets: []

# The values of the config's ${NAME} variables: written here, or in a Secret of your own.
secrets: {}
existingSecret: ""

# More than one needs a "standby" section in the config. By default there are 2 with that section, and else 1.
replicas: null

storage:
  size: 5Gi
  className: null

resources:
  requests: { cpu: 100m, memory: 256Mi }
